wildcard_constraints:
    chains=one_of(PROJECT.chains),


rule tabulate_chains:
    """A chain's energy, lowest excitation and order against D, and their harmonic values."""
    input:
        states=chain_stores("states.zarr"),
        densities=chain_stores("density.zarr"),
    output:
        shown("<results>/tables/chains/{chains}.tsv", "chains_table", "Tables", table="{chains}"),
    log:
        "<results>/logs/_chains/{chains}/tabulate_chains.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=gathered_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("tabulate_chains"),
    script:
        "../scripts/tabulate_chains.py"


rule plot_chains:
    """The same as a figure, under the ground-state densities."""
    input:
        table="<results>/tables/chains/{chains}.tsv",
        densities=chain_stores("density.zarr"),
    output:
        figure("chains/{chains}", "chains", "Scans", scan="{chains} against D"),
    log:
        "<results>/logs/_chains/{chains}/plot_chains.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=gathered_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("plot_chains", lambda w: PROJECT.chains[w.chains]),
    script:
        "../scripts/plot_chains.py"
