"""What is particular to Hernando and Vaníček's paper: its sweeps, its claims and its figures."""
