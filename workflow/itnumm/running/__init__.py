"""What the workflow needs of the Snakemake process that runs it. No job imports this."""
