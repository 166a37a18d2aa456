"""Where the points are: the paper's quadrature, scattered points and pruned lattices."""
