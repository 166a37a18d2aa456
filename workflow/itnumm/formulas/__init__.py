"""A user's potential as a function of arrays: formulas, callables and tables of points."""
