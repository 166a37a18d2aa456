"""The imaginary-time nonuniform mesh method (Hernando and Vaníček, Phys. Rev. A 88, 062107, 2013).

The largest eigenvalues λ_n of exp(-Δτ H) on a mesh give the lowest levels, E_n = -ln λ_n / Δτ.
The paper's method is three steps, to be read in this order:

1. `meshes/sampling.py` samples the points.
2. `propagators/assembly.py` assembles the propagator on them.
3. `fixed_mesh/solve.py` solves for its largest eigenvalues.

`refined/` repeats those steps on ever finer lattices, and extrapolates to Δτ = 0 with error bars.
`contact/` adapts that to contact interactions. `wavefunctions/` computes observables from any of
them.
"""
