"""Draw a scan: curves against one parameter, or maps over two."""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from itnumm.figures.canvas import canvas_for, chosen_states, rows_and_columns
from itnumm.figures.curves import error_band
from itnumm.figures.style import (
    COLOURS,
    COLUMN,
    PAGE,
    POSITIVE,
    colour,
    label,
    marker,
    plain,
    species_style,
    styled,
)
from itnumm.model.unit_labels import with_unit
from itnumm.runtime.arrays import Integers, Reals
from itnumm.scans.grid import Axis
from itnumm.scans.results import ScanResults

Chosen = int | Sequence[int] | None

# By default so many levels are drawn as curves, since more cannot be told apart, and so many as
# maps. The matrix elements are those between the third number of states.
STATES_AS_CURVES = 20
STATES_AS_MAPS = 6
STATES_OF_AN_OPERATOR = 3
# A curve through at most this many points marks them.
MOST_MARKED_POINTS = 25
# A second parameter with at most this many values gives a set of curves for each, and no map.
MOST_FAMILIES = 4
# An element that is everywhere below this fraction of the largest vanishes by symmetry.
VANISHING = 1e-7


class _Quantity(NamedTuple):
    """What one curve, or one map, shows. The `values` and any `errors` have the shape (P,).

    The `number` picks its colour, so that a state has the same one in every figure.
    """

    name: str
    values: Reals
    number: int
    errors: Reals | None = None


@styled
def levels(results: ScanResults, chosen: Chosen = None, axes: object = None) -> Figure:
    """The energy of each state."""
    energies = results.points.levels["energy"]
    which = _chosen(results, chosen)
    quantities = [_Quantity(f"n = {n}", energies[:, n], n) for n in which]
    return _figure(results, quantities, label("E", results.units, "energy"), axes, which)


@styled
def transitions(results: ScanResults, chosen: Chosen = None, axes: object = None) -> Figure:
    """The energy of each excited state above the ground state."""
    energies = results.points.levels["energy"]
    which = _chosen(results, chosen, spare=1)
    which = which[which > 0]
    quantities = [_Quantity(f"n = {n}", energies[:, n] - energies[:, 0], n) for n in which]
    return _figure(results, quantities, label("Eₙ − E₀", results.units, "energy"), axes, which)


@styled
def binding_energies(results: ScanResults, chosen: Chosen = None, axes: object = None) -> Figure:
    """The energy of each state below the threshold at which the system breaks up."""
    is_found = results.points.is_found
    bindings = results.points.levels.get("binding_energy", np.full(is_found.shape, np.nan))
    which = _chosen(results, chosen)
    quantities = [_Quantity(f"n = {n}", bindings[:, n], n) for n in which]
    return _figure(
        results, quantities, label("binding energy", results.units, "energy"), axes, which
    )


@styled
def matrix_elements(
    results: ScanResults, operator: str, chosen: Chosen = None, axes: object = None
) -> Figure:
    """The expectation values of an operator, and the sizes of its elements between two states."""
    elements = results.points.matrix_elements[operator]
    errors = results.points.matrix_element_errors[operator]
    which = chosen_states(chosen, elements.shape[1], STATES_OF_AN_OPERATOR)
    name = plain(operator)
    by_name = {f"⟨{n}|{name}|{n}⟩": (elements[:, n, n].real, errors[:, n, n]) for n in which}
    for n, m in itertools.combinations(which, 2):
        by_name[f"|⟨{n}|{name}|{m}⟩|"] = np.abs(elements[:, n, m]), errors[:, n, m]
    quantities = [
        _Quantity(key, values, number, own_errors)
        for number, (key, (values, own_errors)) in enumerate(by_name.items())
    ]
    sizes = np.nan_to_num([np.fmax.reduce(np.abs(each.values)) for each in quantities])
    shown = list(itertools.compress(quantities, sizes >= VANISHING * sizes.max()))
    return _figure(results, shown, "matrix element", axes)


def _chosen(results: ScanResults, chosen: Chosen, spare: int = 0) -> Integers:
    """The chosen states, or by default the lowest of those that are bound somewhere."""
    is_found = results.points.is_found
    most = STATES_AS_MAPS + spare if _needs_maps(results) else STATES_AS_CURVES
    return chosen_states(chosen, is_found.shape[1], min(most, is_found.any(axis=0).sum()))


def _needs_maps(results: ScanResults) -> bool:
    shape = results.grid.shape
    return len(shape) == 2 and min(shape) > MOST_FAMILIES


def _figure(
    results: ScanResults,
    quantities: list[_Quantity],
    name: str,
    axes: object,
    states: Integers | None = None,
) -> Figure:
    """`states` are those that the quantities are the levels of, if they are levels."""
    if _needs_maps(results) and quantities:
        return _maps(results, quantities, name, axes)
    canvas = canvas_for(axes, 1, 1.35 * COLUMN, 3.0)
    (ax,) = canvas.axes
    axis, families = _families(results)
    x = results.grid.columns()[axis.name]
    if not quantities:
        ax.text(0.5, 0.5, "no excited state", ha="center", va="center", transform=ax.transAxes)
    elif states is not None and (len(families) > 1 or "spin" in results.points.levels):
        values = np.column_stack([each.values for each in quantities])
        _curves_by_family(ax, x, _by_spin(results, families, values, states))
    else:
        _curves_by_quantity(ax, x, families, quantities)
    canvas.label(axis_label(axis), name)
    if ax.get_legend_handles_labels()[0]:
        beside: dict[str, Any] = (
            {"loc": "upper left", "bbox_to_anchor": (1, 1)} if canvas.is_ours else {}
        )
        ax.legend(reverse=states is not None, **beside)
    return canvas.figure


def axis_label(axis: Axis) -> str:
    return plain(with_unit(axis.name, axis.unit))


def _families(results: ScanResults) -> tuple[Axis, dict[str, Integers]]:
    """The parameter along the curves, and the points that each set of curves joins, in order."""
    grid = results.grid
    columns = grid.columns()
    axis, *others = sorted(grid.axes, key=lambda each: -len(each.values))
    names = results.families or [""] * grid.size
    for other in others:
        names = [f"{other.name} = {value:g} {other.unit}".rstrip() for value in columns[other.name]]
    in_order = np.argsort(columns[axis.name], kind="stable")
    family_of_point = np.array(names)[in_order]
    return axis, {name: in_order[family_of_point == name] for name in dict.fromkeys(names)}


def _by_spin(
    results: ScanResults, families: dict[str, Integers], values: Reals, states: Integers
) -> Iterator[tuple[str, Integers, Reals]]:
    """The name, points and curves of each family and total spin. Levels of unlike spin cross."""
    for family, points in families.items():
        prefix = [family] if len(families) > 1 else []
        spins = results.points.levels.get("spin")
        if spins is None or np.isnan(spins[points]).all():
            yield family, points, values[points]
            continue
        own_spins = spins[np.ix_(points, states)]
        for spin in np.unique(own_spins[~np.isnan(own_spins)]):
            # Sorting moves the NaNs to the end, so each column is one level of this spin.
            curves = np.sort(np.where(own_spins == spin, values[points], np.nan), axis=1)
            yield ", ".join([*prefix, f"S = {Fraction(spin)}"]), points, curves


def _curves_by_family(ax: Axes, x: Reals, families: Iterator[tuple[str, Integers, Reals]]) -> None:
    for n, (name, points, curves) in enumerate(families):
        style: dict[str, Any] = species_style(n) | _markers(curves, n) | {"linewidth": 1.0}
        first, *_ = ax.plot(x[points], curves, **style)
        if np.isfinite(curves).any():
            first.set_label(plain(name))


def _curves_by_quantity(
    ax: Axes, x: Reals, families: dict[str, Integers], quantities: list[_Quantity]
) -> None:
    """Each quantity has a colour. Where two coincide, the dashes of one let the other show."""
    has_names = len(quantities) <= 2 * len(COLOURS)
    for number, (family, points) in enumerate(families.items()):
        for quantity in quantities:
            n = quantity.number
            values = quantity.values[points]
            style: dict[str, Any] = {"color": colour(n), "linestyle": "--" if n % 2 else "-"}
            name = f"{quantity.name}, {plain(family)}" if len(families) > 1 else quantity.name
            ax.plot(x[points], values, label=name * has_names, **style, **_markers(values, number))
    for points, quantity in itertools.product(families.values(), quantities):
        if quantity.errors is not None:
            values, errors = quantity.values[points], quantity.errors[points]
            error_band(ax, x[points], values, errors, colour(quantity.number))


def _markers(curves: Reals, n: int) -> dict[str, Any]:
    """Few points are marked, and so is a level that is found at one point only."""
    is_lone = (np.isfinite(curves).sum(axis=0) == 1).any()
    return (
        {"marker": marker(n), "markersize": 2.5}
        if len(curves) <= MOST_MARKED_POINTS or is_lone
        else {}
    )


def _maps(results: ScanResults, quantities: list[_Quantity], name: str, axes: object) -> Figure:
    rows, columns = rows_and_columns(len(quantities))
    width = max(1.2 * COLUMN, PAGE * columns / 3)
    height = 2.9 if len(quantities) == 1 else 1.9 * rows + 0.4
    canvas = canvas_for(axes, len(quantities), width, height, sharex=True, sharey=True)
    across, up = results.grid.axes
    (x, kept_x), (y, kept_y) = (np.unique(axis.values, return_index=True) for axis in (across, up))
    for n, (ax, quantity) in enumerate(zip(canvas.axes, quantities, strict=True)):
        values = quantity.values.reshape(results.grid.shape)[np.ix_(kept_x, kept_y)]
        image = ax.pcolormesh(x, y, values.T, cmap=POSITIVE, shading="nearest", rasterized=True)
        ends_a_row = (n + 1) % columns == 0 or n + 1 == len(quantities) or not canvas.is_ours
        canvas.figure.colorbar(image, ax=ax, label=name if ends_a_row else "")
        ax.set_title(quantity.name)
    canvas.label(axis_label(across), axis_label(up))
    return canvas.figure
