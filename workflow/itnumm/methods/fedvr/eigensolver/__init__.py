"""The levels on given elements: count them, bracket them, and find their states."""
