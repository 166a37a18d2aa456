"""A product of Laguerre bases in perimetric coordinates, for three bodies with no angular momentum.

Pekeris, Phys. Rev. 112, 1649 (1958). Hesse and Baye, J. Phys. B 32, 5605 (1999).
"""
