rule scan_part:
    """Some of a scan's points. A part that is finished survives an interrupted run."""
    input:
        curves=curve_files,
    output:
        directory("<results>/scans/{scan}/parts/{part}.zarr"),
    log:
        "<results>/logs/_scans/{scan}/part_{part}.log",
    wildcard_constraints:
        scan=one_of(CONFIGURED_SCANS),
        part=r"0|[1-9]\d*",
    priority: 1
    conda:
        "../../environment.yml"
    threads: solver_threads
    resources:
        mem_mb=megabytes(1),
        runtime=minutes(1),
    params:
        settings=settings("scan_part", lambda w: SCANS[w.scan].settings_of_part(int(w.part))),
    script:
        "../scripts/scan_part.py"


rule gather_scan:
    """The store and the table of a scan, from its parts."""
    input:
        scan_parts,
    output:
        store=directory(SCAN_STORE),
        table=SCAN_ENERGIES,
    log:
        "<results>/logs/_scans/{scan}/gather_scan.log",
    wildcard_constraints:
        scan=one_of(CONFIGURED_SCANS),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=scan_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings(
            "gather_scan",
            lambda w: {**SCANS[w.scan].layout, "solves": SCANS[w.scan].task.settings},
        ),
    script:
        "../scripts/gather_scan.py"


rule gather_rows:
    """The same from rows of the table that differ in a parameter."""
    input:
        energies=lambda w: stores(SCANS[w.scan].cases, "energies.tsv"),
        matrix_elements=row_matrix_elements,
    output:
        store=directory(SCAN_STORE),
        table=SCAN_ENERGIES,
    log:
        "<results>/logs/_scans/{scan}/gather_rows.log",
    wildcard_constraints:
        scan=one_of(SCANS_OF_ROWS),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=scan_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("gather_rows", rows_of_scan),
    script:
        "../scripts/gather_rows.py"


rule scan_matrix_elements:
    """The table of a scan's matrix elements."""
    input:
        SCAN_STORE,
    output:
        shown(
            "<results>/scans/{scan}/matrix_elements.tsv",
            "scan_matrix_elements",
            "Scans",
            scan="{scan}",
            result="matrix elements",
        ),
    log:
        "<results>/logs/_scans/{scan}/matrix_elements.log",
    wildcard_constraints:
        scan=one_of(name for name, scan in SCANS.items() if scan.operators),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=scan_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("scan_matrix_elements"),
    script:
        "../scripts/scan_matrix_elements.py"


rule plot_scan:
    """The levels against the parameters."""
    input:
        SCAN_STORE,
    output:
        figure("scans/{scan}", "scan", "Scans", scan="{scan}", result="levels"),
    log:
        "<results>/logs/_scans/{scan}/plot_scan.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=scan_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("plot_scan", scan_figure("levels")),
    script:
        "../scripts/plot_scan.py"


rule plot_scan_transitions:
    """The energies above the ground state."""
    input:
        SCAN_STORE,
    output:
        figure(
            "scans/{scan}/transitions",
            "scan_transitions",
            "Scans",
            scan="{scan}",
            result="transitions",
        ),
    log:
        "<results>/logs/_scans/{scan}/plot_transitions.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=scan_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("plot_scan", scan_figure("transitions")),
    script:
        "../scripts/plot_scan.py"


rule plot_scan_binding:
    """The energies below the threshold at which the system breaks up."""
    input:
        SCAN_STORE,
    output:
        figure("scans/{scan}/binding", "scan_binding", "Scans", scan="{scan}", result="binding"),
    log:
        "<results>/logs/_scans/{scan}/plot_binding.log",
    wildcard_constraints:
        scan=one_of(name for name, scan in SCANS.items() if scan.has_binding_energies),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=scan_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("plot_scan", scan_figure("binding")),
    script:
        "../scripts/plot_scan.py"


rule plot_scan_operator:
    """The matrix elements of one operator."""
    input:
        SCAN_STORE,
    output:
        figure(
            "scans/{scan}/operator_{operator}",
            "scan_operator",
            "Scans",
            scan="{scan}",
            result="operator {operator}",
        ),
    log:
        "<results>/logs/_scans/{scan}/plot_operator_{operator}.log",
    wildcard_constraints:
        operator=one_of(name for scan in SCANS.values() for name in scan.operators),
    conda:
        "../../environment.yml"
    resources:
        mem_mb=scan_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings("plot_scan", scan_figure("operator")),
    script:
        "../scripts/plot_scan.py"
