"""The wavefunctions of particles in a plane or in space, and the integrals over them."""
