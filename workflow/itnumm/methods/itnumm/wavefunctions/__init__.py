"""The answers that amplitudes on a mesh give to the questions of `Wavefunctions`."""
