"""A product of one-coordinate spectral bases, for any Hamiltonian in up to four coordinates.

Each basis is a discrete variable representation (DVR), so that every coefficient of H is diagonal
(Light and Carrington, Adv. Chem. Phys. 114, 263, 2000). `solver.py` leads through the steps: choose
a first basis from the wells, solve on it, estimate what each axis costs each level, and extend or
refine the axes that cost too much.
"""
