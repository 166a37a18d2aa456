# A double well, scanned over its depth: a column named after a parameter sets it for that row.
# README.md, in the config folder, explains every key and column.
cases: config/examples/double_well.tsv
results: results/double_well

systems:
  double_well:
    coordinates: [x]
    parameters: {a: 6}
    potential: x**4 - a * x**2
