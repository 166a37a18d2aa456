"""Names for the array types, and for their limits. Each docstring gives its own shapes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Array = NDArray[Any]

FLOAT_BYTES = 8  # bytes
SIMD_WIDTH = 8  # a block's width is a multiple of this, which fills a cache line
ROUNDING = 1e-15  # of a few operations, relative to their result
NOISE = 1e-14  # what that comes to in an eigenvalue, or in a potential's value
TINY, HUGE = 1e-250, 1e150  # stand in for 0 and ∞, and leave room for a few more factors
LARGEST_EXPONENT = 200  # the largest that an exponential is given, for the same reason
DENSE = 8  # values that a key could take, for each key: up to there, counting beats sorting
AT_A_TIME = 2**22  # entries of a temporary: enough to amortise Python, and small beside a mesh


def count_leading(mask: Mask) -> int:
    """How many entries are true before the first that is not."""
    return int(np.append(mask, False).argmin())


def batches(count: int, width: int) -> list[slice]:
    """Rows so few at a time that a temporary of this width stays small."""
    step = max(1, AT_A_TIME // max(1, width))
    return [slice(start, start + step) for start in range(0, count, step)]


def once_each(keys: Integers) -> Integers:
    """Ascending. This is several times faster than `np.unique`, which hashes."""
    keys = np.sort(keys)
    return keys[np.append(True, keys[1:] != keys[:-1])]


def numbered(keys: Integers) -> Integers:
    """The place of each among the distinct ones, in ascending order."""
    if keys.min() >= 0 and keys.max() < DENSE * len(keys):
        return np.asarray((np.cumsum(np.bincount(keys) > 0) - 1)[keys])
    return np.searchsorted(once_each(keys), keys)
