# A user's config, with every key that the second release documents but `paper`, which the smoke
# config covers. Run with commit 66b7d94, it gave what results.json records. It stays as it is.
cases: cases.tsv
results: built
memory_gb: 3
seed: 5
threshold: 1e-7

systems:
  molecule:
    potential: V(r) + hbar^2 * J * (J + 1) / (2 * mu * r^2)
    coordinates: [r]
    mass: mu
    parameters: {mu: 0.98, J: 0}
    curves: {V: {file: curve.dat, columns: [R, eV]}}
    walls: {r: [0.7, null]}
    units: {length: Å, energy: eV, mass: u, time: fs}
    beta: [1 / (kB * 600)]
    operators: {dipole: r}
  qubit:
    potential: -5 * cos(p)
    coordinates: [p]
    periodic: {p: [-pi, pi]}
    twist: {p: 0.7}
    operators: {sine: sin(p)}
  gas:
    trap: k * x^2 / 2
    pair: 2 / r^2
    impenetrable: true
    parameters: {k: 1}
    bounds: [-6, 6]
  electrons:
    trap: x^2 / 2
    pair: 1 / sqrt(1 + r^2)
    spins: uu
  atoms:
    species: {li: {count: 1, statistics: fermi, mass: 1, trap: x^2 / 2}, k: {mass: 2, trap: x^2}}
    pair: {li-k: delta(r)}

dynamics:
  swing: {case: gas, displace: 0.2, kick: 0.1, quench: {k: 1.2}, duration: 2 * pi / omega, frames: 4}
