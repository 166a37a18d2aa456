"""What is solved: Hamiltonians, the formulas that define them, and their wells."""
