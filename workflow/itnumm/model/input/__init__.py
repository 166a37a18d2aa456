"""Check what a user gives, once, and make a Hamiltonian of it. `definition.py` is the way in."""
