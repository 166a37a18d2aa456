# Snakemake reads this without being asked, and it overrides any other profile, key by key.
# So it sets no cores: the workflow itself fits a local run to the machine.
logger: [itnumm]  # the short log
rerun-incomplete: true  # a run that was killed carries on where it stopped
scheduler: greedy  # the default solves an integer program before every batch of small jobs
