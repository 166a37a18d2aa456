# Wave packets that tunnel. One runs into a barrier that is higher than its energy, and splits. Distant
# walls make the continuum discrete. The other starts in one half of a double well in a plane.
# README.md, in the config folder, explains every key and column.
cases: config/examples/tunnelling.tsv
results: results/tunnelling

systems:
  barrier:
    coordinates: [x]
    parameters: {height: 2.5, k: 2}
    potential: height / cosh(2 * x)^2
    walls: {x: [-40, 40]}
    operators: {transmitted: step(x)}

  two_wells:
    coordinates: [x, y]
    potential: (x^2 - 2)^2 / 2 + (y - x^2 / 4)^2
    operators: {right: step(x)}

dynamics:
  packet:
    case: barrier
    initial: exp(-(x + 15)^2 / 25 + i * k * x)
    duration: 14
  back_and_forth:
    case: two_wells
    initial: exp(-(x + 1.2)^2 - 0.7 * (y - 0.4)^2)
    duration: 40
