# Does the paper's crystal survive as it grows? Its chain from 2 to 32 particles, each with
# enough states to reach the first internal excitation. lj_trap is the system of config/config.yaml.
# The answer is in figures/chains/lj_trap.png, and its numbers in tables/chains/lj_trap.tsv.
cases: config/examples/long_chains.tsv
results: results/long_chains
