"""Contact interactions: the refinement of `refined/`, with finite differences for the Gaussian."""
