"""The compiled inner loops of `product.py`.

The vectors are the columns of a block of shape (N, block), which is flattened. `Convolution`
describes the arguments `lines` and `sources`.

Indices are unsigned wherever it matters: Numba wraps negative ones, and that test would
keep the loops from being vectorised.
"""

import numpy as np
from numba import uint64

from itnumm.methods.itnumm.propagators.propagator import STENCIL_REACH
from itnumm.runtime.arrays import SIMD_WIDTH, Integers, Reals
from itnumm.runtime.compilation import compiled, inlined
from itnumm.runtime.simd import add_row, load, plus, prefetch, set_row, store, times

# Memory is asked for this many sources ahead. They take about as long to copy as it takes to come.
PREFETCH_DISTANCE = 16

fast = compiled(fastmath={"contract", "reassoc", "nsz"})


@inlined
def _value(source: int, x: Reals) -> float:
    """A source's entry in a single vector. Signs come in long runs, so a branch is cheap."""
    return x[uint64(source - 1)] if source > 0 else -x[uint64(-source - 1)] if source else 0


@inlined
def _gather(
    sources: Integers, begin: int, end: int, x: Reals, block: int, buffer: Reals, at: int
) -> None:
    """Copy a line's sources, with their signs, to the buffer from position `at` on."""
    first = uint64(begin)
    slot = uint64(at)
    if block == 1:
        for i in range(uint64(end - begin)):
            buffer[slot + i] = _value(sources[first + i], x)
        return
    for i in range(begin, end):
        source = sources[uint64(i)]
        later = sources[uint64(min(i + PREFETCH_DISTANCE, len(sources) - 1))]
        prefetch(x, (abs(later) - 1) * block)
        prefetch(x, abs(later) * block - 1)
        origin = max(abs(source) - 1, 0) * block
        set_row(buffer, (at + i - begin) * block, np.sign(source), x, origin, block)


@fast
def convolve_with_stencil(
    lines: Integers,
    sources: Integers,
    stencil: Reals,
    x: Reals,
    y: Reals,
    block: int,
    buffer: Reals,
) -> None:
    """y_j = Σ_n c_|n| x_(j+n) along each line. The buffer holds the longest, and its margins."""
    c0, c1, c2, c3, c4, c5, c6 = stencil
    # The distances in the buffer to the neighbours that are 1 to 6 sites away
    b = uint64(block)
    b2, b3, b4, b5, b6 = b + b, b + b + b, uint64(4) * b, uint64(5) * b, uint64(6) * b
    for line in range(len(lines) - 1):
        begin = lines[line, 0]
        end = lines[line + 1, 0]
        count = lines[line + 1, 2] - lines[line, 2]
        # The buffer gets the line's sources, with zeros before and after them.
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
def convolve_with_band(
    lines: Integers,
    sources: Integers,
    band: Reals,
    band_index: Integers,
    x: Reals,
    y: Reals,
    buffer: Reals,
) -> None:
    """y_j = Σ_i x_i K_ij along each line, for one vector and a symmetric banded K.

    It takes SIMD_WIDTH values of j at once.
    """
    zeros = times(0, load(band, 0))
    end_of_output = lines[-1, 2]
    for line in range(uint64(len(lines) - 1)):
        next_line = line + uint64(1)
        first_position = lines[line, 1]
        source_offset = lines[line, 0] - first_position
        target = lines[line, 2]
        count = lines[next_line, 2] - target
        done = 0
        while done < count:
            j = lines[line, 3] + done
            total = zeros
            i = max(first_position, band_index[0, uint64(j)])
            end = min(lines[next_line, 0] - source_offset, band_index[1, uint64(j)])
            while i < end:
                value = _value(sources[uint64(source_offset + i)], x)
                total = plus(total, times(value, load(band, band_index[2, uint64(i)] + j)))
                i += 1
            if target + done + SIMD_WIDTH <= end_of_output:
                store(y, target + done, total)  # The next line overwrites what is too much.
            else:
                store(buffer, 0, total)
                set_row(y, target + done, 1, buffer, 0, min(SIMD_WIDTH, count - done))
            done += SIMD_WIDTH


@fast
def apply_finite_differences(
    sources: Integers, first: int, kernel: Reals, x: Reals, y: Reals, block: int
) -> None:
    """y_j = c x_j + Σ_n c_n x_(neighbour n of j), for the sites from `first` on."""
    neighbours = sources.shape[1]
    for row in range(len(sources)):
        own = (first + row) * block
        set_row(y, own, kernel[neighbours], x, own, block)
        for n in range(neighbours):
            source = sources[row, n]
            origin = max(abs(source) - 1, 0) * block
            add_row(y, own, kernel[n] * np.sign(source), x, origin, block)


@fast
def sparse_product(data: Reals, columns: Integers, starts: Integers, x: Reals, y: Reals) -> None:
    """y = A x, for a matrix in the compressed sparse row format."""
    for row in range(len(y)):
        total = 0.0
        for k in range(uint64(starts[row]), uint64(starts[row + 1])):
            total += data[k] * x[uint64(columns[k])]
        y[row] = total


@fast
def finish_product(convolved: Reals, places: Integers, left: Reals, y: Reals, block: int) -> None:
    """Set y = P x, from what the last factor has left."""
    for row in range(len(places)):
        set_row(y, row * block, left[row], convolved, places[row] * block, block)


@fast
def recurrence_step(
    convolved: Reals,
    places: Integers,
    left: Reals,
    right: Reals,
    coefficients: Reals,
    x: Reals,
    y: Reals,
    scaled: Reals,
    block: int,
) -> None:
    """Finish P x, set y ← a P x + b x + c y, and start P y by leaving right · y in `scaled`."""
    a, b, c = coefficients
    for row in range(len(places)):
        own = row * block
        set_row(y, own, c, y, own, block)
        add_row(y, own, b, x, own, block)
        add_row(y, own, a * left[row], convolved, places[row] * block, block)
        set_row(scaled, own, right[row], y, own, block)
