"""ITNUMM to a tolerance, for any system: a ladder of fitted lattices."""
