# Two electrons and a hole in a monolayer, against its screening length r0. MoS₂ has r0 = 4.147 nm.
# The binding energy is that of the second electron to the exciton, which is solved at each point too.
# README.md, in the config folder, explains every key and column.
cases: config/examples/trion.tsv
results: results/trion

systems:
  trion:
    dimensions: 2
    units: {length: nm, energy: meV, mass: m_e}
    parameters: {r0: 4.147, e2: 1439.9645}  # e² / 4πε₀, in meV nm
    species:
      e: {count: 2, mass: 0.5, total_spin: 0}
      h: {mass: 0.5}
    pair:
      e-e: e2 * keldysh(r, r0)
      e-h: -e2 * keldysh(r, r0)

scans:
  screening: {case: MoS2, over: {r0: [1, 1.5, 2, 3, 4, 5, 6, 8, 10]}}
