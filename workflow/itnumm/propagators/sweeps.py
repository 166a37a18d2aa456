"""The compiled inner loops of a product. Vectors are the columns of a flattened (N, B) block.

Indices are unsigned wherever it matters: Numba wraps negative ones, and that test would
keep the loops from being vectorised.
"""

import numpy as np
from numba import njit, uint64

from itnumm.arrays import Integers, Reals
from itnumm.compiled import compiled
from itnumm.propagators.propagator import ROW_PADDING
from itnumm.propagators.splitting import STENCIL_REACH

fast = compiled(fastmath={"contract", "reassoc", "nsz"})
inlined = njit(inline="always")


@inlined
def _gather(
    sources: Integers, begin: int, end: int, x: Reals, block: int, buffer: Reals, at: int
) -> None:
    """Copy a line's sources, with their signs, to the buffer from position `at` on."""
    width, first, slot = uint64(block), uint64(begin), uint64(at)
    if block == 1:
        for i in range(uint64(end - begin)):
            source = sources[first + i]
            value = x[uint64(max(abs(source) - 1, 0))]
            buffer[slot + i] = value if source > 0 else -value if source else 0
        return
    for i in range(uint64(end - begin)):
        source = sources[first + i]
        sign = x.dtype.type(np.sign(source))
        origin, target = uint64(max(abs(source) - 1, 0)) * width, (slot + i) * width
        for k in range(width):
            buffer[target + k] = sign * x[origin + k]


@fast
def stencil_sweep(
    lines: Integers, sources: Integers, stencil: Reals, x: Reals, y: Reals, block: int
) -> None:
    """y_j = Σ_n c_|n| x_(j+n) along each of the lines."""
    longest = 0
    for line in range(len(lines) - 1):
        longest = max(longest, lines[line + 1, 2] - lines[line, 2])
    buffer = np.zeros((longest + 2 * STENCIL_REACH) * block, dtype=x.dtype)
    c0, c1, c2, c3, c4, c5, c6 = stencil
    b = uint64(block)
    b2, b3, b4, b5, b6 = b + b, b + b + b, uint64(4) * b, uint64(5) * b, uint64(6) * b
    for line in range(len(lines) - 1):
        begin, end = lines[line, 0], lines[line + 1, 0]
        count = lines[line + 1, 2] - lines[line, 2]
        before = lines[line, 1] - lines[line, 3] + STENCIL_REACH
        after = uint64((before + end - begin) * block)
        for i in range(uint64(before * block)):
            buffer[i] = 0
        _gather(sources, begin, end, x, block, buffer, before)
        for i in range(after, uint64((count + 2 * STENCIL_REACH) * block)):
            buffer[i] = 0
        target = uint64(lines[line, 2]) * b
        for i in range(uint64(count) * b):
            m = i + b6
            y[target + i] = (
                c0 * buffer[m]
                + c1 * (buffer[m - b] + buffer[m + b])
                + c2 * (buffer[m - b2] + buffer[m + b2])
                + c3 * (buffer[m - b3] + buffer[m + b3])
                + c4 * (buffer[m - b4] + buffer[m + b4])
                + c5 * (buffer[m - b5] + buffer[m + b5])
                + c6 * (buffer[m - b6] + buffer[m + b6])
            )


@fast
def matrix_sweep(
    lines: Integers, sources: Integers, band: Reals, starts: Integers, x: Reals, y: Reals
) -> None:
    """y_j = Σ_i x_i K_ij along each of the lines, for one vector and a symmetric banded K."""
    buffer = np.zeros(len(band), dtype=x.dtype)
    for line in range(len(lines) - 1):
        begin, end, first = lines[line, 0], lines[line + 1, 0], lines[line, 1]
        _gather(sources, begin, end, x, 1, buffer, first)
        target, count = lines[line, 2], lines[line + 1, 2] - lines[line, 2]
        for done in range(0, count, 8):
            j = lines[line, 3] + done
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = 0.0
            for i in range(uint64(max(first, starts[j])), uint64(first + end - begin)):
                column = j - starts[i] + ROW_PADDING
                if column < 0:
                    break
                value, k = buffer[i], uint64(column)
                s0 += value * band[i, k]
                s1 += value * band[i, k + uint64(1)]
                s2 += value * band[i, k + uint64(2)]
                s3 += value * band[i, k + uint64(3)]
                s4 += value * band[i, k + uint64(4)]
                s5 += value * band[i, k + uint64(5)]
                s6 += value * band[i, k + uint64(6)]
                s7 += value * band[i, k + uint64(7)]
            sums = (s0, s1, s2, s3, s4, s5, s6, s7)
            for n in range(min(8, count - done)):
                y[uint64(target + done + n)] = sums[n]


@fast
def hops(sources: Integers, first: int, kernel: Reals, x: Reals, y: Reals, block: int) -> None:
    """y_j = c x_j + Σ_n c_n x_(neighbour n of j), for the sites from `first` on."""
    width, ways = uint64(block), sources.shape[1]
    for row in range(len(sources)):
        own = uint64(first + row) * width
        for k in range(width):
            y[own + k] = kernel[ways] * x[own + k]
        for way in range(ways):
            source = sources[row, way]
            gain = kernel[way] * x.dtype.type(np.sign(source))
            origin = uint64(max(abs(source) - 1, 0)) * width
            for k in range(width):
                y[own + k] += gain * x[origin + k]


@fast
def compressed_rows(data: Reals, columns: Integers, starts: Integers, x: Reals, y: Reals) -> None:
    for row in range(len(y)):
        total = 0.0
        for k in range(uint64(starts[row]), uint64(starts[row + 1])):
            total += data[k] * x[uint64(columns[k])]
        y[row] = total


@fast
def collect(swept: Reals, places: Integers, left: Reals, y: Reals) -> None:
    """Finish y = P x."""
    width, flat = uint64(y.shape[1]), y.ravel()
    if width == 1:
        for row in range(len(flat)):
            flat[row] = left[row] * swept[uint64(places[row])]
        return
    for row in range(len(y)):
        origin = uint64(places[row]) * width
        for k in range(width):
            y[row, k] = left[row] * swept[origin + k]


@fast
def recur(
    swept: Reals,
    places: Integers,
    left: Reals,
    right: Reals,
    coefficients: Reals,
    x: Reals,
    y: Reals,
    scaled: Reals,
) -> None:
    """Finish P x, set y ← a P x + b x + c y, and start P y by leaving right · y in `scaled`."""
    a, b, c = coefficients
    width = uint64(x.shape[1])
    for row in range(len(x)):
        origin, gain, lead = uint64(places[row]) * width, a * left[row], right[row]
        for k in range(width):
            value = gain * swept[origin + k] + b * x[row, k] + c * y[row, k]
            y[row, k] = value
            scaled[row, k] = lead * value
