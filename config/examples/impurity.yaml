# A caesium atom among three of sodium, which it repels. One trap frequency serves both species, so
# the centre of mass separates. Kick the impurity, and it drags the cloud along.
# README.md, in the config folder, explains every key and column.
cases: config/examples/impurity.tsv
results: results/impurity

systems:
  impurity:
    parameters: {M: 133 / 23, g: 2}
    species:
      Na: {count: 3, statistics: bose, trap: x^2 / 2}
      Cs: {mass: M, trap: M * x^2 / 2}
    pair: {Na-Na: 0.5 * delta(r), Na-Cs: g * delta(r)}
    operators: {contact: delta(x1 - x4)}
    units: {length: ℓ, energy: ħω}

dynamics:
  kicked: {case: weak, kick: {Cs: 1.5}, duration: 40}

scans:
  impurity_g: {case: middling, over: {g: [0.5, 1, 2, 3, 5, 8]}}
