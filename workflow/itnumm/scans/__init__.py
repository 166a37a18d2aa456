"""Parameter scans: one system, solved at each point of a grid of one or two of its parameters."""
