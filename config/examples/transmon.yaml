# A transmon's levels against its offset charge: H = 4 E_C (n - n_g)^2 - E_J cos(phi), in GHz.
# The charge is a twist of the phase's ring. The same scan of a Bloch phase gives a band structure.
# README.md, in the config folder, explains every key and column.
cases: config/examples/transmon.tsv
results: results/transmon

systems:
  transmon:
    coordinates: [phi]
    parameters: {E_J: 5, E_C: 1, n_g: 0}
    potential: -E_J * cos(phi)
    mass: 1 / (8 * E_C)
    periodic: {phi: [-pi, pi]}
    twist: {phi: 2 * pi * n_g}
    units: {length: rad, energy: GHz}

scans:
  transmon_n_g: {case: ng0, over: {n_g: {from: 0, to: 1, points: 101}}}
