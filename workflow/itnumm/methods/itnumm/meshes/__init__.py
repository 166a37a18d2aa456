"""The first stage: the points of a mesh, either sampled as in the paper or chosen on a lattice."""
