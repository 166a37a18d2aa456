# Two fermions of spin up and one of spin down in a trap, against the strength of their contact.
# The levels of spin 3/2 do not feel it, and those of spin 1/2 rise to meet them.
# README.md, in the config folder, explains every key and column.
cases: config/examples/three_fermions.tsv
results: results/three_fermions

systems:
  three_fermions:
    parameters: {g: 1}
    trap: x^2 / 2
    pair: g * delta(r)
    units: {length: ℓ, energy: ħω}

scans:
  three_fermions_g:
    case: g1
    over: {g: [-2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 4, 5, 7, 9, 12, 16, 20]}
