"""The threads, memory and time that a case's solve is likely to take, known before it starts.

The numbers are fits to measured solves of smooth wells and steep cores, from one coordinate to
the longest chains, and err on the high side.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from itnumm.arrays import FLOAT
from itnumm.errors import InputError
from itnumm.machine import GIGABYTE
from itnumm.meshes.elements import DEGREE
from itnumm.solvers.choose import choose
from itnumm.solvers.demands import (
    CLOSE_LEVELS,
    block_width,
    element_memory,
    first_swell,
    lattice_memory,
    mesh_memory,
)
from itnumm.systems.hamiltonian import Hamiltonian
from itnumm.systems.smoothness import leading_order

SITES = 11  # along each axis, for ten levels to within the well's frequency
DIGITS_A_DECADE = 12  # that ten times as many sites along each axis buy
CONTACT_DIGITS = 5.5  # the same with a contact interaction
STEEP = 2.1  # times as many for a core that particles cannot pass
LEVELS_POWER = 0.7  # sites grow as this power of the levels' count,
SITES_A_LEVEL = 5  # but never fall below this many to a level, along each axis
DVR_SHARE = 0.21  # of those along each axis, that hold the DVR's states if none enters the core
# A tensor train has this power of its states as levels. A level has so many unknowns on one gap,
# for each particle, and ten times as many for so many digits of the trap's frequency.
TRAIN_LEVELS, TRAIN_SIZE, TRAIN_DIGITS = 0.7, 2500, 8
TRAIN_BYTES = (1000, 300)  # of such an unknown, and for each level
GAPS_A_PASS = 4  # that a train's sweeps go through in the time of a mesh's products
DENSE_COPIES = 10  # of a square matrix, where one degree of freedom is diagonalised whole
UNKNOWNS = (2000, 10)  # of spectral elements: for jumps and tails, and for each level
KNOTS = 8000  # of a table, that come to an element each at the most
MARGIN = 2  # for the scatter about these fits
OVERSHOOT = 1.2  # of memory_gb, which limits only the solver's own estimate
MINUTES_A_GIGABYTE = 2  # for the products, which go through the memory again and again
MINUTES_A_TERAFLOP = 150  # of sites × levels², for keeping the states orthogonal, pass after pass
THREADS = ((5e5, 8), (5e4, 2), (0, 1))  # by sites, from which a product gains by them
FEW, MANY = 10, 100  # levels, beyond which they add sites, and count for more threads
BYTES_A_PAIR = 6  # of scattered points, half of which are within reach of each other
SAVED = (0.85, 0.5)  # powers of the orderings, by which bosons and fermions need fewer sites


class Request(NamedTuple):
    threads: int
    megabytes: float
    minutes: float


def request(system: Hamiltonian, row: Mapping[str, Any], memory_gb: float) -> Request:
    """For a row of the table. It leaves out what Python itself takes."""
    freedom, levels = system.symmetry.freedom, row["states"]
    passes = 1.0
    if "N" in row:
        size = row["N"]
        memory = mesh_memory(size, system.dimension, levels)
        memory += BYTES_A_PAIR * size**2 if row["sampling"] != "quadrature" else 0
    elif system.dimension == 1 and row["method"] != "itnumm":
        size = UNKNOWNS[0] + UNKNOWNS[1] * levels
        size += DEGREE * min(sum(len(read.curve.x) for read in system.terms[0].lookups), KNOTS)
        memory = element_memory(size, (levels + CLOSE_LEVELS) * (2 if system.twist else 1))
    elif system.harmonic and not system.fits_a_mesh:
        levels **= TRAIN_LEVELS
        digits = max(system.harmonic.omega / row["tolerance"], 1) ** (1 / TRAIN_DIGITS)
        size, passes = TRAIN_SIZE * freedom * digits * levels**LEVELS_POWER, freedom / GAPS_A_PASS
        memory = size * (TRAIN_BYTES[0] + TRAIN_BYTES[1] * levels)
    else:
        levels **= freedom / system.dimension  # each gives many states with the centre of mass
        size, width = _sites(system, row, levels), block_width(math.ceil(levels))
        memory = lattice_memory(size, system.dimension, width, first_swell(system))
        memory = MARGIN * (memory + (DENSE_COPIES * FLOAT * size**2 if freedom == 1 else 0))
    allowed = min(1, OVERSHOOT * memory_gb * GIGABYTE / memory)
    size, memory = allowed * size, allowed * memory
    work = size * (size if freedom == 1 and "N" not in row else levels) * levels
    minutes = MINUTES_A_GIGABYTE * passes * memory / GIGABYTE + MINUTES_A_TERAFLOP * work / 1e12
    threads = next(count for least, count in THREADS if size * max(1, levels / MANY) >= least)
    return Request(threads, memory / 1e6, minutes)


def _sites(system: Hamiltonian, row: Mapping[str, Any], levels: float) -> float:
    """On the finest mesh that the row's tolerance calls for."""
    try:
        solver, wells = choose(system, row["method"])
    except InputError:  # the job will say why, at once
        return 1.0
    along = SITES * max(wells.frequency / row["tolerance"], 1) ** (1 / DIGITS_A_DECADE)
    symmetry, images = system.symmetry, 1.0  # of a site, under exchange
    if system.contacts:
        along = SITES * max(wells.frequency / row["tolerance"], 1) ** (1 / CONTACT_DIGITS)
        images = symmetry.orderings
    elif symmetry.mingling:  # fermions keep apart, and so need a larger region
        images = symmetry.orderings ** SAVED[bool(symmetry.apart)]
    elif symmetry.apart:
        dvr = solver.method == "dvr"
        along *= STEEP * (DVR_SHARE if dvr and leading_order(system, wells) == math.inf else 1)
    sites = along**symmetry.freedom * max(levels / FEW, 1) ** LEVELS_POWER
    return float(max(sites, levels * SITES_A_LEVEL**symmetry.freedom) / images)
