# Three of the paper's Lennard-Jones bosons with no trap, on a line, in a plane and in space. The rows
# differ in the quantum parameter Λ, which is 0.16 in the paper, so they make up a scan.
# README.md, in the config folder, explains every key and column.
cases: config/examples/trimer.tsv
results: results/trimer

systems:
  trimer:
    parameters: {Λ: 0.16}
    mass: 2^(1/3) / Λ^2
    trap: 0
    pair: r^-12 - 2 * r^-6
    units: {length: rₑ, energy: ε}
