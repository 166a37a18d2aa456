"""The one loop that refines any method's estimates to a tolerance, and what a method gives it."""
