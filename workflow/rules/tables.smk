rule tabulate_cases:
    """A row for each case: its settings, the N that it really used, and its warnings."""
    input:
        states=stores(CASES),
        thermal=stores(CASES, "thermal.zarr"),
    output:
        table="<results>/tables/cases.tsv",
        page=shown("<results>/tables/cases.html", "cases", "Tables", table="cases"),
    log:
        "<results>/logs/tabulate_cases.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=gathered_megabytes,
        runtime=gathered_minutes,
    params:
        settings=settings(
            "tabulate_cases", lambda w: {"rows": [c.used_values for c in CASES.values()]}
        ),
    script:
        "../scripts/tabulate_cases.py"
