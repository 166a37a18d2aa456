# Particles that pass through each other: a quantum dot, and the helium atom on a line.
cases: config/examples/soft_coulomb.tsv
results: results/soft_coulomb

systems:
  dot:
    trap: x**2 / 2
    pair: 1 / sqrt(1 + r**2)
    units: {length: bohr, energy: hartree}
  helium:
    trap: -2 / sqrt(1 + x**2)
    pair: 1 / sqrt(1 + r**2)
    units: {length: bohr, energy: hartree}
