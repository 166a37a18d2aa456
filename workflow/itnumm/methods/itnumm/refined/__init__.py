"""ITNUMM to a tolerance: ever finer lattices, whose levels are extrapolated to Δτ = 0.

`sequence.py` is the loop over the refinement steps, and `step.py` solves one of them.
`adaptation.py` and `meshing.py` fit each mesh to the states. A `Scheme` supplies the propagator
and the extrapolation, and the other modules each estimate one part of the error.
"""
