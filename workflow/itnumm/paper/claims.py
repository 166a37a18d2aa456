"""The paper's claims, each beside what was measured, with a verdict by a stated criterion.

The stated values are the paper's. Everything else is computed from the results.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from itnumm.methods.itnumm.propagators.explicit import BYTES_PER_ENTRY, GaussianKernel
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.observables.densities import state_densities, thermal_densities
from itnumm.observables.structure import centre_of_mass_densities, contrast, lindemann_ratio
from itnumm.observables.thermodynamics import boltzmann_weights, thermodynamics
from itnumm.paper.solved import ByCount, Solved, level_errors, order_in_dtau, power_law
from itnumm.runtime.arrays import Array, Reals, count_leading

# The paper's number of points for each number of particles.
SIZES = {1: 500, 2: 6709, 3: 14394, 4: 36517, 5: 84690}
# The distance within which it takes the wavefunction to vanish.
CORE = 0.63
# The values of ħωβ in its Fig. 3.
BETAS = np.array([2.8, 0.7, 0.4])
# We read "numerically exact" as being within this many ħω.
EXACT_ENOUGH = 0.01
# We read "unstructured" as having no dip deeper than this fraction.
NO_STRUCTURE = 0.05

Scan = Mapping[str, Array]


@dataclass(frozen=True)
class Claim:
    """One row of claims.tsv: what the paper `stated`, what we `measured`, and the verdict."""

    claim: str
    stated: str
    measured: str
    criterion: str
    holds: bool

    def row(self) -> dict[str, str]:
        texts = {key: value for key, value in vars(self).items() if key != "holds"}
        return {**texts, "verdict": "reproduced" if self.holds else "not reproduced"}


def all_claims(
    paper: ByCount, converged: ByCount, exact: ByCount, oscillator: Scan, pair: Scan
) -> list[Claim]:
    """Every claim, from the cases at the paper's parameters, by ITNUMM converged, and by DMRG.

    `oscillator` and `pair` are the arrays of the scans in `error_scans.py`.
    """
    truth = {**converged, **exact}
    crystal = 4 if 4 in paper and 4 in truth else max(paper.keys() & truth.keys())
    return [
        *_meshes(paper),
        *_oscillator(oscillator),
        *_accuracy(paper, converged, truth, pair),
        *_structure(paper, truth, pair),
        *_melting(paper[crystal], truth[crystal]),
        _memory(paper[max(paper)]),
    ]


def _meshes(paper: ByCount) -> Iterator[Claim]:
    for count in sorted(paper.keys() & SIZES.keys()):
        size = len(paper[count].mesh)
        reading = " The mesh is our reconstruction." if count > 1 else ""
        reading += " It needs a core of 1.2 times the stated 0.63." if count > 2 else ""
        yield Claim(
            f"N for D = {count}",
            f"{SIZES[count]}",
            f"{size}",
            f"The counts are equal.{reading}",
            size == SIZES[count],
        )


def _oscillator(scan: Scan) -> Iterator[Claim]:
    spectrum = scan["spectrum"]
    good = count_leading(np.abs(spectrum / (np.arange(len(spectrum)) + 0.5) - 1) <= 0.01)
    yield Claim(
        "Good oscillator states at N = 500",
        "150",
        f"{good}",
        "At least 150 levels in a row are within 1%, which is our reading of very good.",
        good >= 150,
    )
    factor, power = power_law(scan["size"], scan["quadrature"])
    ratio = scan["quadrature"] / (0.18 * scan["size"] ** -1.9)
    yield Claim(
        "The oscillator's error against N",
        "0.18 N^-1.9",
        f"{factor:.2f} N^{power:.2f}, from {ratio.min():.2f} to {ratio.max():.2f} times the "
        "stated fit",
        "The ground state's relative error is within a factor of 2 of the fit at every N. "
        "Holding N dtau fixed is our reading.",
        bool((np.abs(np.log2(ratio)) < 1).all()),
    )
    order = order_in_dtau(scan["dtau"], scan["error_by_dtau"])[1]
    yield Claim(
        "The order of the error in dtau",
        "3",
        f"{order:.2f} in the energy, so {order + 1:.2f} in the eigenvalue exp(-dtau E)",
        "The relative error of the energy has an order within 0.3 of 3. "
        "Read as the error of one step, the claim takes the second figure.",
        abs(order - 3) < 0.3,
    )
    gain = scan["random"] / scan["quadrature"]
    yield Claim(
        "Quadrature beats Monte Carlo",
        "faster than N^-0.5",
        f"N^{power:.2f}, with errors {gain.min():.2g} to {gain.max():.2g} times smaller",
        "The power is below -0.5, and the error is below the median over seeds at every N, "
        "with Monte Carlo at the best of four dtau.",
        power < -0.5 and bool((gain > 1).all()),
    )


def _accuracy(paper: ByCount, converged: ByCount, truth: ByCount, pair: Scan) -> Iterator[Claim]:
    error = level_errors(paper[2], truth[2])[1].mean()
    enough = np.flatnonzero(pair["relative_error"] <= 0.002)
    at = enough[0] if enough.size else pair["relative_error"].argmin()
    yield Claim(
        "Relative error for D = 2",
        "0.002",
        f"{error:.2g}. The same dtau gives {pair['relative_error'][at]:.2g} at N = "
        f"{pair['size'][at]}",
        "The mean relative error of the shifted energies is at most 0.002. "
        "The mean, the shift and the mesh are our reading.",
        error <= 0.002,
    )
    for count in sorted(paper.keys() & truth.keys()):
        errors = level_errors(paper[count], truth[count])[0]
        worst = np.abs(errors).max()
        measured = f"ground state off by {errors[0]:.3g}, the worst level by {worst:.3g} hbar omega"
        if (
            worst > EXACT_ENOUGH
            and count in converged
            and converged[count].states.method_attributes.get("splitting")
        ):
            best = converged[count]
            off = np.abs(level_errors(best, truth[count])[0]).max()
            off = best.states.errors.max() / best.omega if best is truth[count] else off
            measured += (
                f". {best.name} is within {off:.1g}, by extrapolating a fourth-order splitting "
                f"from dtau = {best.dtau:.2g} and N = {len(best.mesh)}"
            )
        reading = (
            " Taking dtau in hbar/epsilon, and the mesh, are our reading." if count > 1 else ""
        )
        yield Claim(
            f"Numerically exact for D = {count}",
            "numerically exact",
            measured,
            f"Every level is within {EXACT_ENOUGH} hbar omega of {truth[count].name}.{reading}",
            worst <= EXACT_ENOUGH,
        )


def _structure(paper: ByCount, truth: ByCount, pair: Scan) -> Iterator[Claim]:
    weight = truth[2].states.wavefunctions.averages(lambda q: 1.0 * (np.diff(q) < CORE)).max()
    shown = f"{weight:.1g}" if weight > 1e-12 else "below 1e-12"
    yield Claim(
        "The wavefunction vanishes inside the core",
        f"zero for r < {CORE}",
        f"weight {shown}",
        f"No level of {truth[2].name}, which assumes no core, has a weight over 1e-6 there.",
        weight < 1e-6,
    )
    levels = float(pair["exchange_splitting"])
    densities = float(pair["exchange_density"])
    yield Claim(
        "Equal spectra and densities for bosons and fermions",
        "equal",
        f"levels differ by {levels:.1g} hbar omega, ground-state densities by {densities:.1g} of "
        "the peak",
        "Two particles, solved in each sector apart and with no core, agree within 1e-6 and 1e-3. "
        "Projecting one solution would make them equal by construction.",
        levels < 1e-6 and densities < 1e-3,
    )
    for count, solved in sorted(paper.items()):
        peaks = _peaks(solved)
        also = f" ({_peaks(truth[count])} when converged)" if count in truth else ""
        yield Claim(
            f"Peaks in the ground state for D = {count}",
            f"{count}",
            f"{peaks}{also}",
            "The one-body density has D maxima above a tenth of its highest.",
            peaks == count,
        )


def _peaks(solved: Solved) -> int:
    return contrast(state_densities(solved.states).total[0])[0]


def _listed(values: Reals, form: str) -> str:
    return ", ".join(format(value, form) for value in values)


def _melting(paper: Solved, truth: Solved) -> Iterator[Claim]:
    beta = BETAS / truth.omega
    states = truth.states
    count = truth.system.dimension
    # The exact partition function, against that of as many states as the paper kept.
    whole = thermodynamics(states, beta)
    log_z = -beta * whole.free_energy - np.log1p(-whole.missing_weight)
    kept = np.exp(-np.outer(beta, states.energies[:50]) - log_z[:, None]).sum(axis=1)
    yield Claim(
        f"50 states suffice for D = {count} at the three temperatures",
        "sufficient",
        f"they hold {_listed(kept, '.1%')} of the weight at hbar omega beta = "
        f"{_listed(BETAS, 'g')}",
        "They hold at least 98% of the exact partition function at each.",
        bool((kept >= 0.98).all()),
    )
    scan = BETAS[-1] * 0.95 ** np.arange(40)
    dips = np.array(
        [contrast(row)[1] for row in thermal_densities(states, scan / truth.omega).total]
    )
    at = count_leading(dips[:-1] >= NO_STRUCTURE)
    peaks, dip = contrast(thermal_densities(paper.states, beta[-1:]).total[0])
    missing = thermodynamics(states, scan[at : at + 1] / truth.omega).missing_weight[0]
    yield Claim(
        f"No structure is left for D = {count} at hbar omega beta = 0.4",
        "unstructured",
        f"{peaks} peaks, with dips of {dip:.0%} ({dips[0]:.0%} when converged). Converged, the "
        "dips are "
        f"{dips[at]:.0%} at hbar omega beta = {scan[at]:.2g}, where about {missing:.0%} of the "
        "weight is missing",
        f"No dip between peaks is deeper than {NO_STRUCTURE:.0%}. Units and mesh are our reading.",
        dip < NO_STRUCTURE,
    )
    ends = beta[[0, -1]]
    inner = np.diff(_peak_variance(truth, ends))[0]
    internal_fraction = inner / (inner + np.diff(states.centre.thermal_variance(ends))[0])
    about_centre = [contrast(row)[1] for row in centre_of_mass_densities(states, ends)[1][0]]
    yield Claim(
        f"The crystal of D = {count} melts",
        "melting",
        f"{internal_fraction:.0%} of the peaks' broadening is internal, and the rest is the centre "
        "of mass. "
        "About the "
        f"centre the dips are {_listed(np.array(about_centre), '.0%')}, and the Lindemann ratio is "
        f"{_listed(lindemann_ratio(states, ends), '.3f')}",
        "From hbar omega beta = 2.8 to 0.4, over half of the growth in each particle's variance "
        "is internal.",
        internal_fraction > 0.5,
    )


def _peak_variance(solved: Solved, beta: Reals) -> Reals:
    """The variance of a particle's place about the centre of mass, averaged over the particles."""
    weights = boltzmann_weights(solved.states.levels, beta)
    mean, square = (
        weights @ solved.states.wavefunctions.averages(f) for f in (np.array, np.square)
    )
    return np.asarray((square - mean**2).mean(axis=1))


def _memory(largest: Solved) -> Claim:
    mesh = largest.mesh
    gaussians = GaussianKernel(mesh, Splitting(largest.dtau).widths(largest.system))
    entries = gaussians.row_length(mesh.points) * len(mesh)
    gigabytes = (BYTES_PER_ENTRY * entries + 8 * len(mesh) * (3 * largest.states.count + 1)) / 1e9
    return Claim(
        f"D = {mesh.dimension} fits in 12 GB",
        "12 GB",
        f"{gigabytes:.2g} GB, for {entries:.2g} entries counted on a sample of rows",
        "The explicit matrix and the Arnoldi vectors take at most 12 GB. The threshold of 1e-6 "
        "is our reading.",
        gigabytes <= 12,
    )
