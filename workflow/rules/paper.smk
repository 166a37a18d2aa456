rule plot_paper:
    """The paper's three figures, at its own parameters."""
    input:
        unpack(lambda w: figure_inputs("cases")),
    output:
        spectra=figure("fig1_spectra", "fig1_spectra", "The paper", figure="Fig. 1"),
        wavefunctions=figure(
            "fig2_wavefunctions", "fig2_wavefunctions", "The paper", figure="Fig. 2"
        ),
        melting=figure("fig3_melting", "fig3_melting", "The paper", figure="Fig. 3"),
    log:
        "<results>/logs/plot_paper.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=gathered_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("plot_paper", lambda w: {"title": "The paper's parameters"}),
    script:
        "../scripts/plot_paper.py"


rule sweep_oscillator:
    """The oscillator's whole spectrum, and its error against dtau and against N."""
    input:
        stores(with_particles("cases", 1)),
    output:
        directory("<results>/paper/oscillator.zarr"),
    log:
        "<results>/logs/sweep_oscillator.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=gathered_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings(
            "sweep_oscillator", lambda w: {key: PAPER[key] for key in ("sizes", "seeds")}
        ),
    script:
        "../scripts/sweep_oscillator.py"


rule plot_supplement:
    """The figures of the paper's supplement."""
    input:
        oscillator=stores(with_particles("cases", 1) + with_particles("exact", 1)),
        dimer=stores(PAPER["dimer"]),
        sweep="<results>/paper/oscillator.zarr",
    output:
        oscillator=figure(
            "supplement_oscillator",
            "supplement_oscillator",
            "The paper",
            figure="Supplement: oscillator",
        ),
        dimer=figure(
            "supplement_dimer", "supplement_dimer", "The paper", figure="Supplement: dimer"
        ),
        whole_spectrum=figure(
            "supplement_whole_spectrum",
            "supplement_whole_spectrum",
            "The paper",
            figure="Supplement: whole spectrum",
        ),
        error_against_dtau=figure(
            "supplement_error_against_dtau",
            "supplement_error_against_dtau",
            "The paper",
            figure="Supplement: error against dtau",
        ),
        error_against_size=figure(
            "supplement_error_against_size",
            "supplement_error_against_size",
            "The paper",
            figure="Supplement: error against size",
        ),
    log:
        "<results>/logs/plot_supplement.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=gathered_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings(
            "plot_supplement",
            lambda w: {
                "units": [
                    CASES[name].units for name in (*with_particles("cases", 1), PAPER["dimer"][0])
                ]
            },
        ),
    script:
        "../scripts/plot_supplement.py"
