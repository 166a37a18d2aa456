"""Everything that depends on Snakemake's insides. `docs/architecture.md` lists the pieces."""
