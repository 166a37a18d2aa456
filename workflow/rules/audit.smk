use rule plot_paper as plot_converged with:
    input:
        unpack(lambda w: figure_inputs("converged")),
    output:
        spectra=figure(
            "converged_fig1_spectra", "fig1_spectra", "The converged answer", figure="Fig. 1"
        ),
        wavefunctions=figure(
            "converged_fig2_wavefunctions",
            "fig2_wavefunctions",
            "The converged answer",
            figure="Fig. 2",
        ),
        melting=figure(
            "converged_fig3_melting", "fig3_melting", "The converged answer", figure="Fig. 3"
        ),
    log:
        "<results>/logs/plot_converged.log",
    params:
        settings=settings("plot_paper", lambda w: {"title": "Converged"}),


rule sweep_pair:
    """Two particles: each splitting against dtau, more points, and bosons against fermions."""
    input:
        paper=stores(with_particles("cases", 2)),
        exact=stores(with_particles("exact", 2)),
    output:
        directory("<results>/paper/pair.zarr"),
    log:
        "<results>/logs/sweep_pair.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=gathered_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("sweep_pair"),
    script:
        "../scripts/sweep_pair.py"


rule plot_audit:
    """The paper's parameters against the converged answer, and what converging takes."""
    input:
        paper=stores(PAPER["cases"]),
        converged=stores(PAPER["converged"]),
        exact=stores(PAPER["exact"]),
        tables=stores(PAPER["converged"], "thermodynamics.tsv"),
        sweep="<results>/paper/pair.zarr",
    output:
        level_by_level=figure(
            "level_by_level", "level_by_level", "The converged answer", figure="Level by level"
        ),
        splittings=figure("splittings", "splittings", "The converged answer", figure="Splittings"),
        lindemann=figure("lindemann", "lindemann", "The converged answer", figure="Lindemann ratio"),
    log:
        "<results>/logs/plot_audit.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=gathered_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("plot_audit"),
    script:
        "../scripts/plot_audit.py"


rule audit_claims:
    """The ledger of the paper's claims."""
    input:
        paper=stores(PAPER["cases"]),
        converged=stores(PAPER["converged"]),
        exact=stores(PAPER["exact"]),
        oscillator="<results>/paper/oscillator.zarr",
        pair="<results>/paper/pair.zarr",
    output:
        table="<results>/tables/claims.tsv",
        page=shown("<results>/tables/claims.html", "claims", "Tables", table="claims"),
    log:
        "<results>/logs/audit_claims.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=gathered_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("audit_claims"),
    script:
        "../scripts/audit_claims.py"
