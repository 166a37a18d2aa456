"""SIMD vectors for compiled code: arithmetic on eight numbers at once.

A row of a block is too short for LLVM, which runs a loop over it one number at a time. These are
its own vector instructions, which it maps to whatever the processor has. An array must be
contiguous, and is indexed as if flattened. No index is checked.

`docs/performance.md` gives what they gain over plain loops.
"""

from typing import Any

from llvmlite import ir
from numba import types, uint64
from numba.extending import intrinsic, models, register_model

from itnumm.runtime.arrays import SIMD_WIDTH, Reals
from itnumm.runtime.compilation import inlined

INTEGER = ir.IntType(32)


class SimdVector(types.Type):
    """Numba's type for SIMD_WIDTH numbers of one `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"SimdVector({dtype})")


@register_model(SimdVector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: SimdVector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, SIMD_WIDTH))


def _address(context: Any, builder: Any, kind: Any, given: Any, pointee: Any) -> Any:
    """The address of an entry, given the array and the index."""
    data = context.make_array(kind)(context, builder, given[0]).data
    return builder.bitcast(builder.gep(data, [given[1]]), pointee.as_pointer())


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """The vector array[at : at + SIMD_WIDTH]."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        address = _address(context, builder, array, given, vector)
        return builder.load(address, align=array.dtype.bitwidth // 8)

    return SimdVector(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    """Write a vector to array[at : at + SIMD_WIDTH]."""

    def emit(context: Any, builder: Any, _: Any, given: Any) -> None:
        address = _address(context, builder, array, given, given[2].type)
        builder.store(given[2], address, align=array.dtype.bitwidth // 8)

    return types.void(array, types.intp, SimdVector(array.dtype)), emit


@intrinsic
def prefetch(_: Any, array: Any, at: Any) -> Any:
    """Ask for memory that will soon be read."""

    def emit(context: Any, builder: Any, _: Any, given: Any) -> None:
        address = _address(context, builder, array, given, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, INTEGER, INTEGER, INTEGER])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, INTEGER(0), INTEGER(3), INTEGER(1)])  # to read, and keep

    return types.void(array, types.intp), emit


@intrinsic
def times(_: Any, gain: Any, vector: Any) -> Any:
    """A number times a vector."""

    def emit(_: Any, builder: Any, __: Any, given: Any) -> Any:
        one = builder.insert_element(given[1].type(ir.Undefined), given[0], INTEGER(0))
        each = builder.shuffle_vector(one, one, ir.VectorType(INTEGER, SIMD_WIDTH)(None))
        return builder.fmul(each, given[1], flags=["contract"])

    return vector(vector.dtype, vector), emit


@intrinsic
def plus(_: Any, first: Any, second: Any) -> Any:
    """The sum of two vectors."""

    def emit(_: Any, builder: Any, __: Any, given: Any) -> Any:
        return builder.fadd(*given, flags=["contract"])

    return first(first, first), emit


@inlined
def set_row(y: Reals, at: int, gain: float, x: Reals, origin: int, width: int) -> None:
    """y[at:][:width] = gain · x[origin:][:width], for flat arrays."""
    whole = width - width % SIMD_WIDTH
    for k in range(0, whole, SIMD_WIDTH):
        store(y, at + k, times(gain, load(x, origin + k)))
    for k in range(whole, width):
        y[uint64(at + k)] = gain * x[uint64(origin + k)]


@inlined
def add_row(y: Reals, at: int, gain: float, x: Reals, origin: int, width: int) -> None:
    """The same with +=."""
    whole = width - width % SIMD_WIDTH
    for k in range(0, whole, SIMD_WIDTH):
        store(y, at + k, plus(load(y, at + k), times(gain, load(x, origin + k))))
    for k in range(whole, width):
        y[uint64(at + k)] += gain * x[uint64(origin + k)]
