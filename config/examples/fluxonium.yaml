# A fluxonium qubit against the flux f through its loop, in GHz:
# H = 4 E_C n^2 + E_L phi^2 / 2 - E_J cos(phi + 2 pi f). The charging term is a mass of 1 / (8 E_C).
# README.md, in the config folder, explains every key and column.
cases: config/examples/fluxonium.tsv
results: results/fluxonium

systems:
  fluxonium:
    coordinates: [phi]
    parameters: {E_J: 8.9, E_C: 2.5, E_L: 0.5, f: 0.33}
    potential: E_L * phi^2 / 2 - E_J * cos(phi + 2 * pi * f)
    mass: 1 / (8 * E_C)
    operators: {phase: phi}
    units: {length: rad, energy: GHz}

scans:
  flux: {case: base, over: {f: {from: 0, to: 1, points: 101, unit: Φ₀}}}
