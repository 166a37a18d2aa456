# The charge dispersion of a 0-π qubit: its levels against the offset charge n_g, in GHz. The charges
# are the momenta of the two phases. The heavier theta is, the less the lowest levels feel n_g.
# README.md, in the config folder, explains every key and column.
cases: config/examples/zero_pi.tsv
results: results/zero_pi

systems:
  zero_pi:
    coordinates: [phi, theta]
    parameters: {E_J: 10, E_L: 0.04, E_CJ: 20, E_CS: 0.04, f: 0.23, n_g: 0.1}
    kinetic: 2 * E_CJ * k_phi^2 + 2 * E_CS * (k_theta + n_g)^2
    potential: E_L * phi^2 - 2 * E_J * cos(theta) * cos(phi - pi * f)
    periodic: {theta: [-pi / 2, 3 * pi / 2]}
    operators: {n: k_theta}
    units: {length: rad, energy: GHz}

scans:
  charge_dispersion: {case: qubit, over: {E_CS: [0.04, 0.4], n_g: {from: 0, to: 1, points: 21}}}
