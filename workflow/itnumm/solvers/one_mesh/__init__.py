"""The paper's path: a given N and Δτ."""
