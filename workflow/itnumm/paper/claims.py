"""The paper's claims, each beside what was measured, with a verdict by a stated criterion.

The stated values are the paper's. Everything else is computed from the results.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from itnumm.methods.itnumm.propagators.explicit import BYTES_PER_ENTRY, GaussianKernel
from itnumm.methods.itnumm.propagators.splitting import Splitting
from itnumm.observables.densities import state_densities
from itnumm.observables.error_bars.steps import on_other_steps, remaining_change
from itnumm.observables.structure import contrast
from itnumm.paper.melting_claims import melting_claims
from itnumm.paper.solved import ByCount, Solved, level_errors, order_in_dtau, power_law
from itnumm.paper.verdicts import Claim, all_at_most
from itnumm.runtime.arrays import Array, Reals, count_leading
from itnumm.states.eigenstates import Eigenstates

# The paper's number of points for each number of particles.
SIZES = {1: 500, 2: 6709, 3: 14394, 4: 36517, 5: 84690}
# The distance within which it takes the wavefunction to vanish.
CORE = 0.63
# We read "numerically exact" as being within this many ħω.
EXACT_ENOUGH = 0.01
# We read "vanishes" as having less than this weight, and "0.002" as a mean relative error.
NO_WEIGHT = 1e-6
STATED_RELATIVE_ERROR = 0.002

Scan = Mapping[str, Array]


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
        *melting_claims(paper[crystal], truth[crystal]),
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
    uncertainty = truth[2].error_bar / np.abs(truth[2].shifted).min()
    enough = np.flatnonzero(pair["relative_error"] <= STATED_RELATIVE_ERROR)
    at = enough[0] if enough.size else pair["relative_error"].argmin()
    yield Claim(
        "Relative error for D = 2",
        "0.002",
        f"{error:.2g}. The same dtau gives {pair['relative_error'][at]:.2g} at N = "
        f"{pair['size'][at]}",
        "The mean relative error of the shifted energies is at most 0.002. "
        "The mean, the shift and the mesh are our reading.",
        all_at_most(error, uncertainty, STATED_RELATIVE_ERROR),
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
            off = best.error_bar if best is truth[count] else off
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
            all_at_most(worst, truth[count].error_bar, EXACT_ENOUGH),
        )


def _structure(paper: ByCount, truth: ByCount, pair: Scan) -> Iterator[Claim]:
    def weight_in_core(states: Eigenstates) -> Reals:
        return states.wavefunctions.averages(lambda q: 1.0 * (np.diff(q) < CORE)).max(axis=0)

    states = truth[2].states
    (weight,) = weight_in_core(states)
    error = remaining_change(states, np.array([weight]), on_other_steps(weight_in_core, states))
    shown = f"{weight:.1g}" if weight > 1e-12 else "below 1e-12"
    yield Claim(
        "The wavefunction vanishes inside the core",
        f"zero for r < {CORE}",
        f"weight {shown}",
        f"No level of {truth[2].name}, which assumes no core, has a weight over 1e-6 there.",
        all_at_most(weight, error, NO_WEIGHT),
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
