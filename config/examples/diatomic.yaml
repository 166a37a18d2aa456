# A diatomic molecule from a table of points, scanned over its rotation J, with its infrared lines.
# README.md, in the config folder, explains every key and column.
cases: config/examples/diatomic.tsv
results: results/diatomic

systems:
  diatomic:
    units: {length: Å, energy: cm^-1, mass: u, time: fs}
    curves:
      V: {file: diatomic.dat, columns: [R, V]}
      d: {file: diatomic.dat, columns: [R, dipole]}
    coordinates: [r]
    parameters: {mu: 1.007825 * 34.968853 / (1.007825 + 34.968853), J: 0}
    mass: mu
    potential: V(r) + hbar^2 * J*(J + 1) / (2 * mu * r^2)
    operators: {dipole: d(r)}
    beta: [1 / (kB * 300), 1 / (kB * 1500), 1 / (kB * 3000)]

dynamics:
  stretch: {case: J0, displace: 0.15, duration: 120, frames: 600}

scans:
  diatomic_J: {case: J0, over: {J: {from: 0, to: 40, points: 41}}}
