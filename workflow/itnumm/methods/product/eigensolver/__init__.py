"""The lowest levels on a given basis, by preconditioned Davidson iteration."""
