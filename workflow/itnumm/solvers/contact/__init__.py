"""Contact interactions: the ladder of lattices, with hops in place of the Gaussian."""
