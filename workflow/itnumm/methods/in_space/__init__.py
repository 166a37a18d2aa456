"""Particles in a plane and in space: thresholds, the search for bound levels, and two bodies."""
