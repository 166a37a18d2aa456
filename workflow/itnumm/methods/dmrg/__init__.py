"""The density matrix renormalisation group (DMRG), for a chain of impenetrable particles.

With the centre of mass separated, a chain is its D - 1 gaps, each on a sine DVR. The gaps are
barely entangled, so all the levels are held as one matrix product state (White, Phys. Rev. Lett.
69, 2863, 1992). `solver/` finds that state, and `mps/` computes observables from it.
"""
