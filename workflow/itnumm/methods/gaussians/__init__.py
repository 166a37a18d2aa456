"""Correlated Gaussians, for three or more bodies in a plane or in space.

Suzuki and Varga, Stochastic Variational Approach to Quantum-Mechanical Few-Body Problems (1998).
Mitroy and others, Rev. Mod. Phys. 85, 693 (2013).
"""
