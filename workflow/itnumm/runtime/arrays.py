"""Names for the array types, and for their limits. Each docstring gives its own shapes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Array = NDArray[Any]

FLOAT_BYTES = 8
# A block of vectors has a multiple of this width, which fills a cache line.
SIMD_WIDTH = 8
# The rounding of a few operations, relative to their result.
ROUNDING = 1e-15
# What that comes to in an eigenvalue, or in the value of a potential.
NOISE = 1e-14
# These stand in for 0 and ∞, and leave room for a few more factors.
TINY = 1e-250
HUGE = 1e150
# No exponential is given a larger argument, for the same reason.
LARGEST_EXPONENT = 200
# Counting keys beats sorting them while their range is less than this many times their number.
COUNTING_RANGE = 8
# A temporary with this many entries outweighs Python's overhead, and is small beside a mesh.
AT_A_TIME = 2**22


def aligned_copy(array: Reals) -> Reals:
    """A contiguous copy that starts on a cache line, so that no SIMD vector in it straddles two."""
    spare = np.empty(array.size + SIMD_WIDTH)
    first = -(spare.ctypes.data // FLOAT_BYTES) % SIMD_WIDTH
    copy = spare[first : first + array.size].reshape(array.shape)
    copy[...] = array
    return copy


def count_leading(mask: Mask) -> int:
    """How many entries are true before the first that is not."""
    return int(np.append(mask, False).argmin())


def squared_modulus(values: Array) -> Reals:
    """|values|². On a large array, this is faster than squaring `np.abs`."""
    return np.asarray((values * values.conj()).real if np.iscomplexobj(values) else values**2)


def batches(count: int, width: int, most_entries: int = AT_A_TIME) -> list[slice]:
    """Rows so few at a time that a temporary of this width stays small."""
    step = max(1, most_entries // max(1, width))
    return [slice(start, start + step) for start in range(0, count, step)]


def points_on_lines(starts: Array, steps: Reals, t: Reals) -> Reals:
    """start + t · step for N lines, with T values of t for all of them or for each. (N, T, D).

    In memory the coordinate comes first, since NumPy is slow along a last axis as short as D.
    """
    starts = np.ascontiguousarray(starts.T)[..., None]
    steps = np.ascontiguousarray(steps.T)[..., None]
    return np.asarray(starts + t * steps).transpose(1, 2, 0)


def once_each(keys: Array, *, is_in_sorted_runs: bool = False) -> Array:
    """The distinct keys, ascending. This is several times faster than `np.unique`, which hashes.

    If the keys are a few ascending runs, the stable sort merges those in one pass.
    """
    keys = np.sort(keys, kind="stable" if is_in_sorted_runs else None)
    return keys[np.append(True, keys[1:] != keys[:-1])]


def numbered(keys: Integers) -> Integers:
    """The number of each key among the distinct ones, in ascending order."""
    if keys.min() >= 0 and keys.max() < COUNTING_RANGE * len(keys):
        return np.asarray((np.cumsum(np.bincount(keys) > 0) - 1)[keys])
    return np.searchsorted(once_each(keys), keys)
