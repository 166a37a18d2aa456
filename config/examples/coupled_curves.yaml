# Two Morse curves of a model molecule that cross, and are coupled. The levels of each perturb those
# of the other. A wave packet that starts in A passes the crossing again and again, and leaks into B.
# README.md, in the config folder, explains every key and column.
cases: config/examples/coupled_curves.tsv
results: results/coupled_curves

systems:
  coupled_curves:
    units: {length: Å, energy: cm^-1, mass: u, time: fs}
    coordinates: [r]
    walls: {r: [0, null]}
    mass: 8
    channels: [A, B]
    parameters: {T_B: 1000, coupling: 120}
    potential:
      - [20000 * (1 - exp(-1.8 * (r - 1.5)))^2, coupling]
      - [coupling, T_B + 15000 * (1 - exp(-1.6 * (r - 1.7)))^2]
    operators: {bond: r, from_A_to_B: [[0, 1], [1, 0]]}

dynamics:
  crossing: {case: perturbed, displace: -0.1, duration: 400, frames: 300}

scans:
  offset: {case: perturbed, states: 8, over: {T_B: {from: 0, to: 2000, points: 101}}}
