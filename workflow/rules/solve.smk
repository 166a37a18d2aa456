rule solve:
    """The lowest states on one mesh, by Arnoldi iteration."""
    input:
        mesh="<results>/cases/{case}/mesh.zarr",
        propagator="<results>/cases/{case}/propagator.zarr",
    output:
        states=directory("<results>/cases/{case}/states.zarr"),
        energies=shown(
            "<results>/cases/{case}/energies.tsv",
            "energies",
            "Cases",
            case="{case}",
            result="energies",
        ),
    log:
        "<results>/logs/{case}/solve.log",
    wildcard_constraints:
        case=one_of(name for name, case in CASES.items() if case.has_fixed_mesh),
    priority: 1
    conda:
        "../../environment.yml"
    threads: solver_threads
    resources:
        mem_mb=megabytes(1),
        runtime=minutes(1),
    params:
        settings=settings(
            "solve", row("N", "dtau", "core", "sampling", "kernel", "states", config_keys=["seed"])
        ),
    script:
        "../scripts/solve.py"


rule converge:
    """The lowest states to a tolerance, with error bars, by whichever method suits."""
    input:
        curves=curve_files,
    output:
        states=directory("<results>/cases/{case}/states.zarr"),
        energies=shown(
            "<results>/cases/{case}/energies.tsv",
            "energies",
            "Cases",
            case="{case}",
            result="energies",
        ),
    log:
        "<results>/logs/{case}/converge.log",
    wildcard_constraints:
        case=one_of(name for name, case in CASES.items() if not case.has_fixed_mesh),
    priority: 1
    conda:
        "../../environment.yml"
    threads: solver_threads
    resources:
        mem_mb=megabytes(1),
        runtime=minutes(1),
    params:
        settings=settings(
            "converge", row("states", "tolerance", "method", config_keys=["memory_gb"])
        ),
    script:
        "../scripts/converge.py"
