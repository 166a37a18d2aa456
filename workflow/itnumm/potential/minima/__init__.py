"""Find the wells of a potential on any length scale.

`search.py` serves any system, `profile.py` one coordinate, and `crystal.py` a chain of particles.
All three return the `Wells` of `wells.py`.
"""
