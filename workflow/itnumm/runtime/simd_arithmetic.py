"""Arithmetic on `SimdVector`s of doubles, for compiled code that treats eight problems at once.

Importing this module gives those vectors the operators + - * /, also with a number on either side.
An array of vectors has a last axis of SIMD_WIDTH, and is indexed as if its others were flattened.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from itnumm.runtime.arrays import SIMD_WIDTH, Reals
from itnumm.runtime.compilation import inlined
from itnumm.runtime.simd import INTEGER, SimdVector, load, store

VECTOR = SimdVector(types.float64)
DOUBLES = ir.VectorType(ir.DoubleType(), SIMD_WIDTH)
LONGS = ir.VectorType(ir.IntType(64), SIMD_WIDTH)
# LLVM may fuse a product and a sum, and change nothing else.
FUSED = ["contract"]
# A double has this many bits below its exponent.
MANTISSA_BITS = 52
# The first so many of those pick the cell of a piecewise polynomial, which has 16 in each octave.
CELL_BITS = 4


def _spread(builder: Any, value: Any) -> Any:
    """A vector as it is, or a number in every entry of one."""
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.VectorType(value.type, SIMD_WIDTH)(ir.Undefined)
    one = builder.insert_element(empty, value, INTEGER(0))
    return builder.shuffle_vector(one, one, ir.VectorType(INTEGER, SIMD_WIDTH)(None))


def _define(instruction: str, *operations: Any) -> None:
    operands = [(VECTOR, VECTOR), (VECTOR, types.float64), (types.float64, VECTOR)]

    def typer(_: Any) -> Any:
        return lambda left, right: VECTOR if (left, right) in operands else None

    def emit(_: Any, builder: Any, __: Any, given: Any) -> Any:
        left, right = (_spread(builder, each) for each in given)
        return getattr(builder, instruction)(left, right, flags=FUSED)

    for operation in operations:
        type_callable(operation)(typer)
        for kinds in operands:
            lower_builtin(operation, *kinds)(emit)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)


@intrinsic
def filled(_: Any, number: Any) -> Any:
    """The vector with this number in every entry."""
    return VECTOR(types.float64), lambda _, builder, __, given: _spread(builder, given[0])


@intrinsic
def square_root(_: Any, vector: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, given: Any) -> Any:
        kind = ir.FunctionType(DOUBLES, [DOUBLES])
        name = f"llvm.sqrt.v{SIMD_WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), given)

    return VECTOR(VECTOR), emit


@intrinsic
def piecewise_polynomial(_: Any, table: Any, start: Any, lowest: Any, highest: Any, x: Any) -> Any:
    """A tabulated function at each entry of x, which is first clipped to (lowest, highest).

    From `start` on, the table has SIMD_WIDTH coefficients for each cell, in ascending powers of a t
    that runs from -1/2 to 1/2. The first cell begins at `lowest`, which is a power of two. Cells
    are picked by the leading bits of x, which spares a logarithm.
    """

    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        data = context.make_array(table)(context, builder, given[0]).data
        low, high, x = (_spread(builder, each) for each in given[2:])
        x = builder.select(builder.fcmp_ordered(">", x, low), x, low)
        x = builder.select(builder.fcmp_ordered("<", x, high), x, high)
        bits = builder.bitcast(x, LONGS)
        above_lowest = builder.sub(bits, builder.bitcast(low, LONGS))
        cells = builder.lshr(above_lowest, LONGS(MANTISSA_BITS - CELL_BITS))
        first_row = builder.bitcast(builder.gep(data, [given[1]]), DOUBLES.as_pointer())
        entries = (builder.extract_element(cells, INTEGER(k)) for k in range(SIMD_WIDTH))
        rows = [builder.load(builder.gep(first_row, [cell]), align=8) for cell in entries]

        # The remaining bits, under the exponent of 1, are a number from 1 to 2.
        rest = builder.and_(builder.shl(bits, LONGS(CELL_BITS)), LONGS(2**MANTISSA_BITS - 1))
        from_1_to_2 = builder.or_(rest, builder.bitcast(DOUBLES(1.0), LONGS))
        t = builder.fsub(builder.bitcast(from_1_to_2, DOUBLES), DOUBLES(1.5))
        *lower, value = _transposed(builder, rows)
        for coefficient in reversed(lower):
            value = builder.fadd(builder.fmul(value, t, flags=FUSED), coefficient, flags=FUSED)
        return value

    return VECTOR(table, types.intp, types.float64, types.float64, VECTOR), emit


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """The columns of a square of vectors, by swapping ever smaller blocks across the diagonal."""
    rows = list(rows)
    mask = ir.VectorType(INTEGER, SIMD_WIDTH)
    block = SIMD_WIDTH // 2
    while block:
        upper = [SIMD_WIDTH + k - block if k & block else k for k in range(SIMD_WIDTH)]
        lower = [SIMD_WIDTH + k if k & block else k + block for k in range(SIMD_WIDTH)]
        for row in (k for k in range(SIMD_WIDTH) if not k & block):
            both = rows[row], rows[row + block]
            rows[row] = builder.shuffle_vector(*both, mask(upper))
            rows[row + block] = builder.shuffle_vector(*both, mask(lower))
        block //= 2
    return rows


@inlined
def get(vectors: Reals, index: int) -> Any:
    return load(vectors, SIMD_WIDTH * index)


@inlined
def put(vectors: Reals, index: int, value: Any) -> None:
    store(vectors, SIMD_WIDTH * index, value)


@inlined
def add_to(vectors: Reals, index: int, value: Any) -> None:
    put(vectors, index, get(vectors, index) + value)
