"""Integrate iħ dc/dt = (E + V(t)) c for the coefficients of the computed states.

That is done in the interaction picture, b_n = c_n exp(iE_n t/ħ), where only the drive moves them.
"""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np

from itnumm.errors import InputError
from itnumm.observables.motion.drive import Drive
from itnumm.runtime.arrays import Complexes, Reals, squared_modulus

# The integrator's tolerance in each step. A million steps then leave six digits.
STEP_TOLERANCE = 1e-11
# It takes at least this many steps over the whole duration, so that it sees every broad pulse.
FEWEST_STEPS = 200
# It gives up after this many, which is some minutes.
MOST_STEPS = 2_000_000
# The drive is read this fraction of the time inside each stretch, on the right side of its jumps.
INSET = 1e-14
# The drive is checked for being Hermitian once in so many steps.
STEPS_BETWEEN_CHECKS = 20


class Driven(NamedTuple):
    """The result of the integration.

    Attributes:
        slow_parts: The b at each of the wanted times, shape (T, S).
        step_times: The time after each step of the integrator.
        highest_populations: That of the states which are watched, after each step.
        peak_populations: The largest that each state had after any step. Shape (S,).
    """

    slow_parts: Complexes
    step_times: Reals
    highest_populations: Reals
    peak_populations: Reals


def integrate(
    start: Complexes, energies: Reals, hbar: float, drive: Drive, times: Reals, watched: slice
) -> Driven:
    """From the coefficients at t = 0, before which there is no drive. The times need no order."""
    from scipy.integrate import DOP853  # slow to import

    frequencies = (energies - energies[0]) / hbar
    order = np.argsort(times)
    ascending = times[order]
    slow_parts = np.tile(start, (len(times), 1))
    done = int(np.searchsorted(ascending, 0, side="right"))
    history = [(0.0, squared_modulus(start[watched]).sum())]
    peaks = squared_modulus(start)

    def rate(earliest: float, latest: float, t: float, b: Complexes) -> Complexes:
        phases = np.exp(-1j * frequencies * t)
        return phases.conj() * (drive(min(max(t, earliest), latest)) @ (phases * b)) / (1j * hbar)

    b = start
    for begin, end in itertools.pairwise(drive.stops):
        inset = min(INSET * end, (end - begin) / 2)
        solver = DOP853(
            partial(rate, begin + inset, end - inset),
            begin,
            b,
            end,
            max_step=drive.stops[-1] / FEWEST_STEPS,
            rtol=STEP_TOLERANCE,
            atol=STEP_TOLERANCE,
        )
        drive.require_hermitian((begin + end) / 2)
        while solver.status == "running":
            solver.step()
            _require_progress(solver.status, solver.t, len(history))
            if len(history) % STEPS_BETWEEN_CHECKS == 0:
                drive.require_hermitian((solver.t + solver.t_old) / 2)
            b = solver.y
            reached = int(np.searchsorted(ascending, solver.t, side="right"))
            if reached > done:
                slow_parts[order[done:reached]] = solver.dense_output()(ascending[done:reached]).T
                done = reached
            populations = squared_modulus(b)
            peaks = np.maximum(peaks, populations)
            history.append((solver.t, populations[watched].sum()))
    step_times, highest_populations = np.transpose(history)
    return Driven(slow_parts, step_times, highest_populations, peaks)


def _require_progress(status: str, t: float, steps: int) -> None:
    if status == "failed":
        raise InputError(f"drive: the motion cannot be followed past t = {t:g}. Has it a pole?")
    if steps > MOST_STEPS:
        raise InputError(
            f"drive: after {MOST_STEPS} steps, the motion has reached only t = {t:g}. Shorten the "
            "duration, and check the units of the time and of the drive."
        )
