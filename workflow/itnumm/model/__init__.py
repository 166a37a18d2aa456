"""What is solved: a Hamiltonian as a domain, an exchange symmetry and a list of terms."""
