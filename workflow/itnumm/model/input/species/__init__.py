"""The arguments of `Particles` and `Mixture`, on a line, in a plane and in space."""
