# Snakemake reads this without being asked.
cores: all
rerun-incomplete: true  # a run that was killed carries on where it stopped
scheduler: greedy  # the default solves an integer program before every batch of small jobs
