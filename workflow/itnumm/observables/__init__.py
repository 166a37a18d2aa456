"""What follows from the states: statistics, densities, thermal averages, coherence, dynamics."""
