"""The third stage as the paper has it: the largest eigenvalues of one propagator."""
