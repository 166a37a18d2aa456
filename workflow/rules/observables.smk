rule project:
    """The states as those of bosons or of fermions, normalised over all orderings."""
    input:
        states=CASE + "states.zarr",
    output:
        directory(CASE + "{statistics}.zarr"),
    log:
        LOGS + "{case}/project_{statistics}.log",
    wildcard_constraints:
        statistics="bose|fermi",
    resources:
        mem_mb=megabytes(0.25),
        runtime=minutes(0.25),
    params:
        settings=settings("project"),
    script:
        "../scripts/project.py"


rule density:
    """One-body densities of every state: each particle's, and the total under each statistics."""
    input:
        states=CASE + "states.zarr",
        projected=projections,
    output:
        directory(CASE + "density.zarr"),
    log:
        LOGS + "{case}/density.log",
    resources:
        mem_mb=megabytes(0.5),
        runtime=minutes(0.25),
    params:
        settings=settings("density"),
    script:
        "../scripts/density.py"


rule thermal_average:
    """Boltzmann-weighted one-body density at each temperature."""
    input:
        states=CASE + "states.zarr",
    output:
        directory(CASE + "thermal.zarr"),
    log:
        LOGS + "{case}/thermal_average.log",
    resources:
        mem_mb=megabytes(0.25),
        runtime=minutes(0.25),
    params:
        settings=settings("thermal_average", temperatures),
    script:
        "../scripts/thermal_average.py"


rule thermodynamics:
    """Free energy, energy, entropy, heat capacity and Lindemann ratio against temperature."""
    input:
        states=CASE + "states.zarr",
    output:
        shown(CASE + "thermodynamics.tsv", "thermodynamics_table", "Cases", case="{case}", result="thermodynamics table"),
    log:
        LOGS + "{case}/thermodynamics.log",
    resources:
        mem_mb=megabytes(0.25),
        runtime=minutes(0.25),
    params:
        settings=settings("thermodynamics", temperatures),
    script:
        "../scripts/thermodynamics.py"


rule structure:
    """The pair distribution, and the density about the centre of mass, at each temperature."""
    input:
        states=CASE + "states.zarr",
    output:
        directory(CASE + "structure.zarr"),
    log:
        LOGS + "{case}/structure.log",
    resources:
        mem_mb=megabytes(0.5),
        runtime=minutes(0.25),
    params:
        settings=settings("structure", temperatures),
    script:
        "../scripts/structure.py"


rule coherence:
    """One-body density matrices, natural orbitals and momentum distributions."""
    input:
        states=CASE + "states.zarr",
    output:
        store=directory(CASE + "coherence.zarr"),
        occupations=shown(CASE + "occupations.tsv", "occupations", "Cases", case="{case}", result="occupations"),
    log:
        LOGS + "{case}/coherence.log",
    resources:
        mem_mb=megabytes(0.75),
        runtime=minutes(0.5),
    params:
        settings=settings("coherence", lambda w: {"case": w.case, "statistics": CASES[w.case].statistics}),
    script:
        "../scripts/coherence.py"
