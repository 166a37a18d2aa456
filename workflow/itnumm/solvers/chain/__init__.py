"""The DVR for impenetrable particles in a harmonic trap."""
