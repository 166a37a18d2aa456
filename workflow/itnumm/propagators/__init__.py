"""exp(-Δτ H) on a mesh, factored or as the paper's explicit matrix."""
