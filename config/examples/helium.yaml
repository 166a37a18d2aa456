# The lowest levels of the helium atom with a fixed nucleus, in atomic units. The nucleus is the trap.
# Each row of the table asks for one total spin and one angular momentum.
# README.md, in the config folder, explains every key and column.
cases: config/examples/helium.tsv
results: results/helium

systems:
  helium_atom:
    dimensions: 3
    parameters: {Z: 2}
    trap: -Z / r
    pair: 1 / r
    operators: {radius: r1, repulsion: 1 / r12}
    units: {length: bohr, energy: hartree, mass: m_e}
