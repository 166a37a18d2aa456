# What a job asks for follows from its case's size, states and tolerance. Each retry doubles it.
from functools import cache

from itnumm.pipeline.resources import request, threads_among
from itnumm.pipeline.snakemake.local import cores_of_a_whole_run

# Python, its libraries and compiling take this much.
BASE_MEGABYTES = 600
BASE_MINUTES = 3


@cache
def solve_request(name):
    return request(CASES[name].system, CASES[name].row.values, PROJECT.config["memory_gb"])


def own_request(wildcards):
    if wildcards.get("part"):
        return PROJECT.scans[wildcards.scan].request_of_a_part
    return solve_request(own_case(wildcards).row.values["case"])


def solver_threads(wildcards):
    own = own_request(wildcards)
    if own.threads == 1 or IMPORTED or wildcards.get("part"):
        return own.threads
    if not (cores := cores_of_a_whole_run(workflow)):
        return own.threads
    return threads_among(own, list(map(solve_request, CASES)), cores)


def doubled(amount, attempt):
    return 2 ** (attempt - 1) * math.ceil(amount)


def megabytes(fraction):
    """Memory for a job that holds this fraction of what its case's solve does."""
    return lambda wildcards, attempt: doubled(
        BASE_MEGABYTES + fraction * own_request(wildcards).megabytes, attempt
    )


def minutes(fraction):
    return lambda wildcards, attempt: doubled(
        BASE_MINUTES + fraction * own_request(wildcards).minutes, attempt
    )


def entry_minutes(wildcards, attempt):
    return doubled(BASE_MINUTES + own_entry(wildcards).minutes, attempt)


def gathered_megabytes(wildcards, input, attempt):
    """Memory for a job that reads several cases at once. Only the paper's hold their states."""
    names = {Path(path).parent.name for path in input} & CASES.keys() if PAPER else ()
    return doubled(800 + sum(solve_request(name).megabytes for name in names) / 4, attempt)


def scan_megabytes(wildcards, attempt):
    """Memory for a job that holds all the results of a scan."""
    return doubled(BASE_MEGABYTES + PROJECT.scans[wildcards.scan].megabytes, attempt)


def gathered_minutes(wildcards, attempt):
    return doubled(10, attempt)
