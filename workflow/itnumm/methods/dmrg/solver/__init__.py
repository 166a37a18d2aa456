"""The DMRG solver. `sequence.py` leads through it: grids, the MPO, a sweep, and error bars."""
