"""A scan, or a part of one, as a store and as tables. docs/results.md lists what they hold."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from itnumm.io.stores.store import read_store, write_store
from itnumm.io.text.tsv import read_columns, write_rows
from itnumm.observables.lines import matrices_of_lines
from itnumm.runtime.arrays import Array
from itnumm.scans.grid import Axis, Grid
from itnumm.scans.results import Points, ScanResults, one_point
from itnumm.states.spin import POPULATION

LEVEL_ARRAYS = ("energy", "error", "spin", "threshold", "binding_energy", "binding_error")


def write_scan(path: str | Path, results: ScanResults, settings: Mapping[str, Any]) -> None:
    """Write a store in which each parameter is a dimension, with its values as the coordinate."""
    grid = results.grid
    points = results.points
    own = grid.own_name
    parameters = " ".join(axis.name for axis in grid.axes)
    arrays: dict[str, tuple[str, Array]] = {
        axis.name: (axis.name, axis.values) for axis in grid.axes
    }
    for name in filter(points.levels.__contains__, LEVEL_ARRAYS):
        values = points.levels[name].reshape(*grid.shape, -1)
        arrays[own(name)] = (f"{parameters} {own('state')}", values)
    if points.populations:
        stacked = np.stack(list(points.populations.values()), axis=-1)
        dimensions = f"{parameters} {own('state')} {own('channel')}"
        arrays[own("population")] = (dimensions, stacked.reshape(*grid.shape, *stacked.shape[1:]))
    if points.matrix_elements:
        stacked = np.stack(list(points.matrix_elements.values()))
        dimensions = f"{own('operator')} {parameters} {own('state')} {own('other')}"
        shape = len(stacked), *grid.shape, *stacked.shape[2:]
        arrays[own("matrix_elements")] = (dimensions, stacked.reshape(shape))
        errors = np.stack(list(points.matrix_element_errors.values()))
        arrays[own("matrix_element_errors")] = (dimensions, errors.reshape(shape))
    write_store(
        path,
        "scan",
        arrays,
        parameters=[axis.name for axis in grid.axes],
        parameter_units=[axis.unit for axis in grid.axes],
        operators=list(points.matrix_elements),
        channels=list(points.populations),
        units=dict(results.units),
        cases=results.cases,
        families=results.families,
        point_warnings=[
            [n, each] for n, messages in enumerate(points.warnings) for each in messages
        ],
        settings=dict(settings),
    )


def read_scan(path: str | Path) -> ScanResults:
    """The inverse of `write_scan`."""
    store = read_store(path, "scan")
    attributes = store.attributes
    parameters = zip(attributes["parameters"], attributes["parameter_units"], strict=True)
    grid = Grid(tuple(Axis(name, store[name], unit) for name, unit in parameters))

    def by_point(values: Array) -> Array:
        return values.reshape(grid.size, *values.shape[len(grid.axes) :])

    warnings: list[list[str]] = [[] for _ in range(grid.size)]
    for point, message in attributes["point_warnings"]:
        warnings[point].append(message)
    stacked = store.arrays.get(grid.own_name("matrix_elements"), np.zeros(0))
    errors = store.arrays.get(grid.own_name("matrix_element_errors"), np.nan * stacked.real)
    levels = {
        name: by_point(store[grid.own_name(name)])
        for name in LEVEL_ARRAYS
        if grid.own_name(name) in store.arrays
    }
    for number, name in enumerate(attributes.get("channels", ())):
        levels[POPULATION + name] = by_point(store[grid.own_name("population")])[..., number]
    points = Points(
        levels=levels,
        matrix_elements=dict(zip(attributes["operators"], map(by_point, stacked), strict=True)),
        matrix_element_errors=dict(
            zip(attributes["operators"], map(by_point, errors), strict=True)
        ),
        warnings=warnings,
    )
    return ScanResults(
        grid=grid,
        points=points,
        units=attributes["units"],
        cases=attributes["cases"],
        families=attributes["families"],
    )


def read_case_as_point(energies: str, matrix_elements: str | None) -> Points:
    """One point of a scan, from a case's energies.tsv and any matrix_elements.tsv."""
    matrices = {}
    if matrix_elements:
        import pandas  # The table may have millions of rows.

        options = {"float_precision": "round_trip", "keep_default_na": False, "na_values": [""]}
        table = pandas.read_csv(matrix_elements, sep="\t", dtype={"operator": str}, **options)
        for name, rows in table.groupby("operator"):
            matrices[name] = matrices_of_lines({column: rows[column].to_numpy() for column in rows})
    return one_point(read_columns(energies), matrices, [])


def write_scan_energies(path: str | Path, results: ScanResults) -> None:
    """Write a scan's energies.tsv."""
    table = results.level_table()
    write_rows(path, table, zip(*table.values(), strict=True))


def write_scan_matrix_elements(path: str | Path, results: ScanResults) -> None:
    """Write a scan's matrix_elements.tsv, with one operator after the other."""
    tables = [results.line_table(operator) for operator in results.points.matrix_elements]
    rows = (zip(*table.values(), strict=True) for table in tables)
    write_rows(path, tables[0], itertools.chain.from_iterable(rows))
