# What the rules in scans.smk read, and the settings that they get.
from itnumm.pipeline.scans import ConfiguredScan

SCANS = PROJECT.scans
CONFIGURED_SCANS = [name for name, scan in SCANS.items() if isinstance(scan, ConfiguredScan)]
SCANS_OF_ROWS = [name for name in SCANS if name not in CONFIGURED_SCANS]
SCAN_STORE = "<results>/scans/{scan}/scan.zarr"
SCAN_ENERGIES = shown(
    "<results>/scans/{scan}/energies.tsv",
    "scan_energies",
    "Scans",
    scan="{scan}",
    result="energies",
)


def scan_parts(wildcards):
    parts = range(len(SCANS[wildcards.scan].parts))
    return expand("<results>/scans/{scan}/parts/{part}.zarr", scan=wildcards.scan, part=parts)


def row_matrix_elements(wildcards):
    scan = SCANS[wildcards.scan]
    return stores(scan.cases if scan.operators else [], "matrix_elements.tsv")


def rows_of_scan(wildcards):
    scan = SCANS[wildcards.scan]
    return {**scan.layout, "cases": scan.cases, "families": scan.families}


def scan_figure(kind):
    return lambda w: {"title": SCANS[w.scan].title, "kind": kind, "operator": w.get("operator")}
