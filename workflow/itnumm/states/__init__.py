"""What every method returns and every observable reads: eigenstates, in any representation."""
