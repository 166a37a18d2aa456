# What a job asks of a cluster follows from the size of its case. Each retry doubles it.
from itnumm.solvers.demands import demand


def case_demand(wildcards):
    case = own_case(wildcards)
    return demand(case.system, case.row.values, PROJECT.config["memory_gb"])


def solver_threads(wildcards):
    return case_demand(wildcards).threads


def megabytes(share):
    """Memory for a job that holds this share of what its case's solve does."""
    return lambda wildcards, attempt: 2 ** (attempt - 1) * round(
        600 + share * case_demand(wildcards).megabytes
    )


def minutes(share):
    return lambda wildcards, attempt: 2 ** (attempt - 1) * round(
        3 + share * case_demand(wildcards).minutes
    )


def gathered_megabytes(wildcards, input, attempt):
    """Memory for a job that reads several cases at once."""
    names = {Path(path).parent.name for path in input} & CASES.keys() if PAPER else ()
    rows = [(CASES[name].system, CASES[name].row.values) for name in names]
    held = sum(demand(*each, PROJECT.config["memory_gb"]).megabytes for each in rows)
    return 2 ** (attempt - 1) * round(800 + held / 4)


def gathered_minutes(wildcards, attempt):
    return 10 * attempt
