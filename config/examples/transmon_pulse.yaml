# A π pulse on a transmon, with its leakage into the level above the qubit. The second motion adds a
# quadrature that goes as the envelope's slope (DRAG), which takes most of that leakage away.
# Energies are angular frequencies in rad/ns, so that times are in ns.
# README.md, in the config folder, explains every key and column.
cases: config/examples/transmon_pulse.tsv
results: results/transmon_pulse

systems:
  driven_transmon:
    coordinates: [phi]
    parameters:
      E_J: 2 * pi * 15
      E_C: 2 * pi * 0.25
      # These three are from the case's energies.tsv and matrix_elements.tsv.
      w: 32.7616  # the qubit's frequency
      alpha: -1.7777  # its anharmonicity
      n01: 1.1415  # the charge between its two levels
      T: 10  # the length of the pulse
      A: 2 * pi / (n01 * T)
    potential: -E_J * cos(phi)
    mass: 1 / (8 * E_C)
    periodic: {phi: [-pi, pi]}
    operators: {charge: k_phi}
    units: {length: rad, energy: rad/ns, time: ns}

dynamics:
  pi_pulse:
    case: driven_qubit
    drive: A * sin(pi * t / T)^2 * cos(w * t) * step(T - t) * k_phi
    duration: 1.2 * T
    frames: 600
  drag_pulse:
    case: driven_qubit
    drive: >-
      A * (sin(pi * t / T)^2 * cos(w * t) - pi / (alpha * T) * sin(2 * pi * t / T) * sin(w * t))
      * step(T - t) * k_phi
    duration: 1.2 * T
    frames: 600
