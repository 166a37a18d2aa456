# Two coordinates in a well that leaks far away, and a wave packet in it.
cases: config/examples/henon_heiles.tsv
results: results/henon_heiles

systems:
  henon_heiles:
    coordinates: [x, y]
    potential: (x**2 + y**2) / 2 + sqrt(0.0125) * (x**2 * y - y**3 / 3)
    bounds: {x: [-7, 7], y: [-7, 7]}

dynamics:
  orbit: {case: henon_heiles, displace: {x: 1}, kick: {y: 0.7}, duration: 30}
