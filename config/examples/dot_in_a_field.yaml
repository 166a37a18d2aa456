# An electron in a round GaAs dot, against the magnetic field B in tesla. These are Fock and Darwin's
# levels, which gather into Landau levels as the field grows. The gauge is the symmetric one.
# README.md, in the config folder, explains every key and column.
cases: config/examples/dot_in_a_field.tsv
results: results/dot_in_a_field

systems:
  dot_in_a_field:
    units: {length: nm, energy: meV, mass: m_e}
    coordinates: [x, y]
    # e / ħ is 1.519e-3 in 1 / (T nm²), so b is the inverse square of the magnetic length.
    parameters: {m: 0.067, quantum: 3, B: 1, b: 1.519267e-3 * B}
    kinetic: hbar^2 * ((k_x - b * y / 2)^2 + (k_y + b * x / 2)^2) / (2 * m)
    potential: m * (quantum / hbar)^2 * (x^2 + y^2) / 2
    operators: {dipole: x}

scans:
  field: {case: one_tesla, over: {B: {from: 0, to: 4, points: 41, unit: T}}}
