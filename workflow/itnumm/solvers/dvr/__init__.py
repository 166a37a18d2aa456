"""A second opinion: discrete variable representations of H itself, with no Δτ and no lattice."""
