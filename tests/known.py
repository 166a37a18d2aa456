"""Systems whose answers are known from elsewhere, and short ways to set them up."""

import functools
import itertools

import numpy as np

import itnumm
from itnumm.methods.itnumm.fixed_mesh.solve import solve_mesh
from itnumm.methods.itnumm.meshes.sampling import sample
from itnumm.methods.itnumm.propagators.assembly import assemble
from itnumm.methods.itnumm.propagators.splitting import Splitting

LENNARD_JONES = "r**-12 - 2 * r**-6"
SOFT_COULOMB = "1 / sqrt(1 + r**2)"
HENON_HEILES = "(x**2 + y**2) / 2 + sqrt(0.0125) * (x**2 * y - y**3 / 3)"
MASS = 2 ** (1 / 3) / 0.16**2
OMEGA = 0.5 / MASS**0.5

# Internal levels of the paper's chain, from an independent mapped DVR. Good to 1e-7.
INTERNAL = {
    2: [-0.2578685, 0.2488099, 0.4683781, 0.6568428, 0.8344321, 1.0061384, 1.1740485, 1.3392599],
    3: [-0.3914965, 0.0901458, 0.2802792, 0.3962211, 0.5129181, 0.6228221,
        0.7219295, 0.8260613, 0.8555231],
    4: [-0.2965110, 0.1479512, 0.3769050, 0.5021174, 0.5243688, 0.6500860,
        0.7598707, 0.7996562, 0.8851000],
    5: [0.1020567, 0.5156384, 0.7640475, 0.8847121, 0.9269871, 1.0601094,
        1.0803686, 1.1914108, 1.2186152, 1.3171341],
    7: [2.0759546, 2.4480255, 2.7042768],  # these two from an independent tensor train
    8: [3.7748240, 4.1330665, 4.3870240, 4.4818155],
}  # fmt: skip


def chain_levels(count, states=50):
    return np.sort(np.add.outer(INTERNAL[count], OMEGA * (np.arange(states) + 0.5)), None)[:states]


def chain(count, de_boer=0.16, stiffness=0.25, **options):
    mass = 2 ** (1 / 3) / de_boer**2
    return itnumm.Particles(count, f"{stiffness} * x**2 / 2", LENNARD_JONES, mass=mass, **options)


def calogero(count, nu):
    return itnumm.Particles(count, "x**2 / 2", f"{nu * (nu - 1)} / r**2")


def calogero_levels(count, nu, states):
    """Those of free bosons in the trap, all raised alike."""
    ways = np.eye(states, dtype=int)[0]  # to share so many quanta
    for part in range(1, count + 1):
        for quanta in range(part, states):
            ways[quanta] += ways[quanta - part]
    return count / 2 + nu * count * (count - 1) / 2 + np.repeat(np.arange(states), ways)[:states]


@functools.cache
def solved_chain(count, method="itnumm"):
    tolerance = 1e-6 if method == "dvr" else 1e-4
    return itnumm.solve(chain(count), 50, tolerance, method=method)


def radial(potential, **options):
    return itnumm.System(potential, ["r"], walls={"r": (0, None)}, **options)


def particles(*arguments, **options):
    return itnumm.Particles(*arguments, **options)._hamiltonian


def in_coordinates(*arguments, **options):
    return itnumm.System(*arguments, **options)._hamiltonian


def paper_chain(count):
    return particles(count, "x**2 / 8", LENNARD_JONES, mass=MASS)


def one_mesh(system, size, dtau, states, kernel="free", **options):
    mesh, step = sample(system, size, dtau, **options), Splitting(dtau, kernel)
    return solve_mesh(system, mesh, step, assemble(system, mesh, step, threshold=1e-12), states)


def lowest_sums(ladders, count):
    return np.sort([sum(choice) for choice in itertools.product(*ladders)])[:count]


def assert_within_bars(spectrum, exact, tolerance, precision=1e-12):
    """`precision` is how well the exact values themselves are known."""
    count = len(exact)
    assert spectrum.errors.max() <= tolerance
    np.testing.assert_array_less(
        np.abs(spectrum.energies[:count] - exact), spectrum.errors[:count] + precision
    )
