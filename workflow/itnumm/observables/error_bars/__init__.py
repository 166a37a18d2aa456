"""The error bars of observables, which are made in one way for every method.

Each is a sum of four parts: how far the observable still moves between the last refinement steps,
what close levels could do by mixing, the error of its quadrature, and rounding.
"""
