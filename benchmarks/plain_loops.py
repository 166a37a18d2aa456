"""What `itnumm.runtime.simd` offers, in plain Numba. The part `simd` puts this in its place.

A vector is a tuple of eight numbers here, and nothing is prefetched.
"""

from typing import Any

from numba import uint64

from itnumm.runtime.arrays import Reals
from itnumm.runtime.compilation import inlined


@inlined
def load(array: Reals, at: int) -> Any:
    x = array.flat
    return x[at], x[at + 1], x[at + 2], x[at + 3], x[at + 4], x[at + 5], x[at + 6], x[at + 7]


@inlined
def store(array: Reals, at: int, vector: Any) -> None:
    for k in range(len(vector)):
        array[uint64(at + k)] = vector[k]


@inlined
def prefetch(array: Reals, at: int) -> None:
    pass


@inlined
def times(g: float, v: Any) -> Any:
    return g * v[0], g * v[1], g * v[2], g * v[3], g * v[4], g * v[5], g * v[6], g * v[7]


@inlined
def plus(u: Any, v: Any) -> Any:
    first_half = u[0] + v[0], u[1] + v[1], u[2] + v[2], u[3] + v[3]
    second_half = u[4] + v[4], u[5] + v[5], u[6] + v[6], u[7] + v[7]
    return first_half + second_half


@inlined
def set_row(y: Reals, at: int, gain: float, x: Reals, origin: int, width: int) -> None:
    for k in range(uint64(width)):
        y[uint64(at) + k] = gain * x[uint64(origin) + k]


@inlined
def add_row(y: Reals, at: int, gain: float, x: Reals, origin: int, width: int) -> None:
    for k in range(uint64(width)):
        y[uint64(at) + k] += gain * x[uint64(origin) + k]
