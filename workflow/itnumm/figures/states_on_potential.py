"""Draw the states of one coordinate on the potential, each about a line at its own energy."""

import itertools

import numpy as np
from matplotlib.axes import Axes

from itnumm.figures.canvas import Canvas
from itnumm.figures.potential import (
    LEGEND_COLUMNS,
    channel_colour,
    draw_channels,
    draw_potential,
    points_between,
)
from itnumm.figures.potential_range import potential_along
from itnumm.figures.style import (
    GREY,
    Units,
    colour,
    label,
    plain,
    visible,
)
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.weak_form import WeakForm
from itnumm.observables.densities import Density
from itnumm.runtime.arrays import Array, Integers, Reals, squared_modulus
from itnumm.states.eigenstates import Eigenstates

# A wavefunction's peak takes this fraction of the way to the nearest other level. It stays between
# the two fractions of the energies' whole range that follow.
PEAK_FRACTION = 0.45
LOWEST_PEAK = 0.04
HIGHEST_PEAK = 0.2
# Levels that are closer than this fraction of that range share their place, and their label.
CROWDED = 0.035
# A well that reaches deeper below the lowest state than this many times its kinetic energy has a
# pole, and is cut off.
DEEPEST_FLOOR = 4
# A rim that is within this fraction of the range above the highest state is shown too.
NEARBY_RIM = 0.3
# A long tail is cut off at this many times the width of the classically allowed region.
LONGEST_TAIL = 2
# A channel is drawn if its component reaches this fraction of the state's peak.
FAINTEST_COMPONENT = 0.01


def draw_on_the_potential(
    canvas: Canvas, solved: Eigenstates, density: Density, which: Integers, units: Units | None
) -> None:
    """Draw each wavefunction about a line at its own energy."""
    system = solved.system
    (ax,) = canvas.axes
    low, high = _extent(solved, density.x, density.total[which], solved.energies[which[-1]])
    # The density's own points follow a state that is far narrower than the others.
    own_points = density.x[(low < density.x) & (density.x < high)][::4]
    x = np.union1d(points_between([low, high]), own_points)
    psi = with_volume(solved, x[:, None], which)
    energies = solved.energies[which]
    values = potential_along(system, np.zeros(1), 0, x)

    # The lowest state's kinetic energy says how far below it the panel should reach.
    kinetic = _kinetic_energy(system, x, psi[0], high - low)
    floor, top = _energies_of_interest(energies, values, kinetic)
    peaks = _peak_heights(energies, top - floor)
    bottom = min(floor, (energies - peaks).min())
    top = max(top, (energies + peaks).max())
    margin = 0.04 * (top - bottom)
    ax.set(xlim=(low, high), ylim=(bottom - margin, top + margin))
    draw_potential(ax, system, x, values)
    draw_channels(ax, system, np.zeros(1), 0, x)

    groups = _crowds(energies, CROWDED * (top - bottom))
    for group in groups:
        for place, row in enumerate(group):
            scaled = psi[row] * peaks[row] / np.abs(psi[row]).max()
            if system.channels:
                _draw_components(ax, x, scaled, energies[row], is_partner=place % 2 == 1)
            else:
                _draw_state(ax, x, scaled[0], energies[row], which[row], is_partner=place % 2 == 1)
        ax.annotate(
            _listed(which[group]),
            (1, energies[group].mean()),
            xycoords=("axes fraction", "data"),
            xytext=(4, 0),
            textcoords="offset points",
            va="center",
            fontsize="small",
        )
    if system.channels:
        canvas.legend(LEGEND_COLUMNS)
    ax.set_title(_what_is_drawn(system, is_complex=np.iscomplexobj(psi)), fontsize="small")
    canvas.label(label(plain(system.domain.names[0]), units, "length"), label("E", units, "energy"))


def with_volume(solved: Eigenstates, points: Reals, which: Integers) -> Array:
    """√J ψ, whose square is the density. Shape (states, C, N)."""
    psi = solved.psi(points, which).reshape(len(points), len(which), -1)
    return np.asarray(
        np.moveaxis(psi, 0, -1) * np.sqrt(np.abs(solved.system.volume(list(points.T))))
    )


def name_of_psi(system: Hamiltonian) -> str:
    """What a label calls the function that `with_volume` gives."""
    return "√J ψ" if system.volume_element else "ψ"


def _what_is_drawn(system: Hamiltonian, *, is_complex: bool) -> str:
    psi = name_of_psi(system)
    if system.channels:
        return f"{f'|{psi}|' if is_complex else psi} in each channel, in that channel's colour"
    if is_complex:
        return f"Re {psi} is shaded, and Im {psi} is dotted"
    return f"{psi}, with the volume element J" if system.volume_element else ""


def _kinetic_energy(system: Hamiltonian, x: Reals, psi: Array, width: float) -> float:
    """∫ |ψ'|² / 2m dx, but at least 1 / (m width²), since a flat state on a ring has none."""
    steps = np.diff(x)
    slopes = np.diff(psi if system.is_cartesian_scalar else np.abs(psi)) / steps
    metric = WeakForm(system).mean_metric([x])[:, 0, 0]
    integral = np.nansum(squared_modulus(slopes) * steps * metric[1:])
    least = 2 * np.nanmedian(metric) / width**2
    return float(max(integral, least))


def _extent(solved: Eigenstates, x: Reals, densities: Reals, highest: float) -> tuple[float, float]:
    """Where the states are, with a little of the potential around them, and up to a near wall."""
    low, high = visible(x, densities, threshold=5e-4)
    first, last = solved.system.domain.ends[0]
    if np.isfinite(solved.system.domain.periods[0]):
        return first, last
    allowed = x[potential_along(solved.system, np.zeros(1), 0, x) < highest]
    if allowed.size > 1 and not solved.system.deltas:
        low = max(low, allowed[0] - LONGEST_TAIL * np.ptp(allowed))
        high = min(high, allowed[-1] + LONGEST_TAIL * np.ptp(allowed))
    margin = (high - low) / 20
    return max(low - margin, first), min(high + margin, last)


def _energies_of_interest(energies: Reals, values: Reals, kinetic: float) -> tuple[float, float]:
    """From the floor of the well to the highest state, or to a rim that is just above that."""
    depth = energies[0] - np.fmin.reduce(values)
    if not 0 < depth < DEEPEST_FLOOR * kinetic:
        depth = max(kinetic, np.ptp(energies) / 3)
    floor = energies[0] - depth
    near_rims = [
        side.max()
        for side in np.split(np.nan_to_num(values, nan=floor), [len(values) // 2])
        if side.max() < energies[-1] + NEARBY_RIM * (energies[-1] - floor)
    ]
    return float(floor), float(max([energies[-1], *near_rims]))


def _peak_heights(energies: Reals, whole_range: float) -> Reals:
    distances = np.abs(energies[:, None] - energies)
    nearest = np.where(distances > CROWDED * whole_range, distances, np.inf).min(axis=1)
    limits = LOWEST_PEAK * whole_range, HIGHEST_PEAK * whole_range
    return np.asarray(np.clip(PEAK_FRACTION * nearest, *limits))


def _crowds(energies: Reals, width: float) -> list[Integers]:
    """The rows in groups, each of which lies within this width."""
    starts = [0]
    for row, energy in enumerate(energies):
        if energy - energies[starts[-1]] > width:
            starts.append(row)
    return [np.arange(first, last) for first, last in itertools.pairwise([*starts, len(energies)])]


def _listed(numbers: Integers) -> str:
    if len(numbers) > 2 and (np.diff(numbers) == 1).all():
        return f"n = {numbers[0]}–{numbers[-1]}"
    return f"n = {', '.join(map(str, numbers))}"


def _draw_state(ax: Axes, x: Reals, psi: Array, energy: float, n: int, *, is_partner: bool) -> None:
    """The partner of a doublet is dashed, so that it hides nothing of the other."""
    own = colour(n)
    ax.axhline(energy, color=own, linewidth=0.4)
    ax.fill_between(x, energy, energy + psi.real, color=own, alpha=0.15, linewidth=0)
    ax.plot(
        x, energy + psi.real, color=own, linestyle="--" if is_partner else "-", label=f"n = {n}"
    )
    if np.iscomplexobj(psi):
        ax.plot(x, energy + psi.imag, color=own, linestyle=":")


def _draw_components(ax: Axes, x: Reals, psi: Array, energy: float, *, is_partner: bool) -> None:
    """One state with channels. A component that would not show is left out."""
    ax.axhline(energy, color=GREY, linewidth=0.4)
    for number, component in enumerate(np.abs(psi) if np.iscomplexobj(psi) else psi):
        if np.abs(component).max() > FAINTEST_COMPONENT * np.abs(psi).max():
            own = channel_colour(number)
            ax.fill_between(x, energy, energy + component, color=own, alpha=0.15, linewidth=0)
            ax.plot(x, energy + component, color=own, linestyle=":" if is_partner else "-")
