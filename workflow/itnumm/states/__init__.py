"""What solvers return and observables ask: eigenstates, however they are held."""
