# One particle more than the paper. lj_trap is the system of config/config.yaml.
cases: config/examples/six_particles.tsv
results: results/six_particles
