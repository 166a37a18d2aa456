# A double well against its depth. A column of the table that is named after a parameter sets it for
# that row, and each row gets its own figures. A scan gives only the levels, at many more values.
# README.md, in the config folder, explains every key and column.
cases: config/examples/double_well.tsv
results: results/double_well

systems:
  double_well:
    coordinates: [x]
    parameters: {a: 6}
    potential: x**4 - a * x**2

scans:
  double_well_a: {case: a6, over: {a: {from: 0, to: 8, points: 81}}}
