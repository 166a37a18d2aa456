# An electron in a GaAs well between barriers of AlGaAs, where it is heavier, scanned over the width.
# The operator gives the lines between its subbands.
# README.md, in the config folder, explains every key and column.
cases: config/examples/quantum_well.tsv
results: results/quantum_well

systems:
  quantum_well:
    units: {length: nm, energy: meV, mass: m_e, time: ps}
    coordinates: [z]
    parameters: {width: 10, barrier: 240}
    potential: barrier * step(abs(z) - width / 2)
    mass: 0.067 + 0.025 * step(abs(z) - width / 2)
    operators: {dipole: z}
    beta: [1 / (kB * 77), 1 / (kB * 150)]

# A narrow well binds fewer than the five levels that w22 asks for, and the run says where.
scans:
  quantum_well_width: {case: w22, over: {width: {from: 2, to: 22, points: 101}}}
