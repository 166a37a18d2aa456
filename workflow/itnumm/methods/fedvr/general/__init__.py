"""Finite elements for one coordinate with any kinetic energy, a volume element or channels.

The elements are laid out and split as for a scalar, from the system's scalar model. On them, the
integrals of `model/weak_form.py` are taken by Gauss's rule. That has no node on an edge, where a
coefficient may jump, or where the volume element may vanish.
"""
