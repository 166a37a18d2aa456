"""The finite-element discrete variable representation (DVR), for one coordinate.

ψ is a polynomial on each element, given by its values at Lobatto's nodes (Rescigno and McCurdy,
Phys. Rev. A 62, 032706, 2000). `solver.py` leads through the steps: lay out the elements, sample V
on them, bracket the levels, find their states, estimate the errors, and split the worst elements.
"""
