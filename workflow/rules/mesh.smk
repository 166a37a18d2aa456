rule sample_grid:
    """Points and weights from the Boltzmann distribution of the one-body potential."""
    input:
        curves=curve_files,
    output:
        directory("<results>/cases/{case}/mesh.zarr"),
    log:
        "<results>/logs/{case}/sample_grid.log",
    wildcard_constraints:
        case=one_of(name for name, case in CASES.items() if case.has_fixed_mesh),
    priority: 1
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0.25),
        runtime=minutes(0.25),
    params:
        settings=settings("sample_grid", row("N", "dtau", "core", "sampling", config_keys=["seed"])),
    script:
        "../scripts/sample_grid.py"


rule assemble:
    """exp(-dtau H) on the mesh: factored for the quadrature, explicit for scattered points."""
    input:
        mesh="<results>/cases/{case}/mesh.zarr",
    output:
        directory("<results>/cases/{case}/propagator.zarr"),
    log:
        "<results>/logs/{case}/assemble.log",
    wildcard_constraints:
        case=one_of(name for name, case in CASES.items() if case.has_fixed_mesh),
    priority: 1
    conda:
        "../../environment.yml"
    threads: solver_threads
    resources:
        mem_mb=megabytes(1),
        runtime=minutes(0.5),
    params:
        settings=settings("assemble", row("dtau", "kernel", config_keys=["threshold", "memory_gb"])),
    script:
        "../scripts/assemble.py"
