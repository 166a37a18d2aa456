rule matrix_elements:
    """Each of the system's operators between each two states."""
    input:
        states="<results>/cases/{case}/states.zarr",
    output:
        shown(
            "<results>/cases/{case}/matrix_elements.tsv",
            "matrix_elements",
            "Cases",
            case="{case}",
            result="matrix elements",
        ),
    log:
        "<results>/logs/{case}/matrix_elements.log",
    wildcard_constraints:
        case=one_of(name for name, case in CASES.items() if case.operators),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0.75),
        runtime=minutes(0.5),
    params:
        settings=settings(
            "matrix_elements", lambda w: {"operators": list(CASES[w.case].operators.items())}
        ),
    script:
        "../scripts/matrix_elements.py"


rule plot_lines:
    """The stick spectrum of each operator."""
    input:
        "<results>/cases/{case}/matrix_elements.tsv",
    output:
        figure("cases/{case}/spectrum", "spectrum", "Cases", case="{case}", result="spectrum"),
    log:
        "<results>/logs/{case}/plot_lines.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=megabytes(0),
        runtime=minutes(0),
    params:
        settings=settings("plot_lines", labels),
    script:
        "../scripts/plot_lines.py"
