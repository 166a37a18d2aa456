"""Arithmetic that neither overflows nor underflows, for formulas such as cosh(r) / sinh(r)².

A number is held as (high + low) · 2^exponent. The exponent is itself a float, so exp(1e13) fits.
The mantissa has twice the usual digits (Dekker, Numer. Math. 18, 224, 1971). Without them, the
rounding of r - 1 far out in a tail would show as ripples in cosh(r) / cosh(r - 1).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from itnumm.runtime.arrays import Reals

# Dekker's constant, which cuts a float into two halves whose products are exact.
SPLITTER = 2.0**27 + 1
# Up to this argument of exp, sums of the resulting exponents are still exact.
LARGEST_ARGUMENT = 2.0**48
# At this binary exponent, any mantissa becomes 0 or infinity as an ordinary float.
BEYOND_FLOATS = 2200
# The exponent of the number 0, with which it gives way to any other number in a sum.
ZERO_EXPONENT = -1e300
# Below this, sinh(x) loses digits as a difference of exponentials.
NEAR_ZERO = 1.0


class WideFloat(NDArrayOperatorsMixin):
    """An array of such numbers. NumPy's operators and functions work on it."""

    def __init__(self, high: Any, low: Any = 0.0, exponent: Any = 0.0) -> None:
        low = np.where(np.isfinite(low), low, 0.0)
        total, rest = _exact_sum(np.asarray(high, dtype=float), low)
        self.high, shift = np.frexp(total)
        self.low = np.where(np.isfinite(total), np.ldexp(rest, -shift), 0.0)
        self.exponent = np.where(total == 0, ZERO_EXPONENT, exponent + shift)

    def rounded(self) -> Reals:
        """The nearest ordinary floats, which may be 0 or infinite."""
        return _scaled(self.high, self.exponent)

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any) -> "WideFloat":
        if function in RULES:
            return RULES[function](*map(widened, operands))
        return through_floats(function, *operands)


def widened(value: Any) -> WideFloat:
    return value if isinstance(value, WideFloat) else WideFloat(value)


def through_floats(function: Callable[..., Any], *operands: Any) -> WideFloat:
    """Any other function. Where it hands back an operand, as max does, that stays wide."""
    wide = [widened(each) for each in operands]
    rounded = [each.rounded() for each in wide]
    values = function(*rounded)
    result = WideFloat(values)
    for operand, as_float in zip(wide[::-1], rounded[::-1], strict=True):
        result = _chosen(values == as_float, operand, result)
    return result


def _scaled(mantissa: Reals, exponent: Reals) -> Reals:
    shift = np.fmax(np.fmin(exponent, BEYOND_FLOATS), -BEYOND_FLOATS)
    return np.asarray(np.ldexp(mantissa, shift.astype(np.int32)))


def _exact_sum(a: Reals, b: Reals) -> tuple[Reals, Reals]:
    """a + b as it is rounded, and what the rounding lost."""
    total = a + b
    part_of_b = total - a
    return total, (a - (total - part_of_b)) + (b - part_of_b)


def _exact_product(a: Reals, b: Reals) -> tuple[Reals, Reals]:
    """a · b as it is rounded, and what the rounding lost."""
    product = a * b
    a_head = SPLITTER * a - (SPLITTER * a - a)
    b_head = SPLITTER * b - (SPLITTER * b - b)
    a_tail = a - a_head
    b_tail = b - b_head
    lost = (a_head * b_head - product) + a_head * b_tail + a_tail * b_head + a_tail * b_tail
    return product, lost


def _add(a: WideFloat, b: WideFloat) -> WideFloat:
    exponent = np.maximum(a.exponent, b.exponent)
    a_shift = a.exponent - exponent
    b_shift = b.exponent - exponent
    total, lost = _exact_sum(_scaled(a.high, a_shift), _scaled(b.high, b_shift))
    return WideFloat(total, lost + _scaled(a.low, a_shift) + _scaled(b.low, b_shift), exponent)


def _multiply(a: WideFloat, b: WideFloat) -> WideFloat:
    product, lost = _exact_product(a.high, b.high)
    return WideFloat(product, lost + a.high * b.low + a.low * b.high, a.exponent + b.exponent)


def _divide(a: WideFloat, b: WideFloat) -> WideFloat:
    quotient = a.high / b.high
    product, lost = _exact_product(quotient, b.high)
    remainder = (a.high - product) - lost + a.low - quotient * b.low
    return WideFloat(quotient, remainder / b.high, a.exponent - b.exponent)


def _with_sign(a: WideFloat, sign: Any) -> WideFloat:
    return WideFloat(sign * a.high, sign * a.low, a.exponent)


def _chosen(condition: Any, a: WideFloat, b: WideFloat) -> WideFloat:
    """a where the condition holds, and b elsewhere."""
    return WideFloat(
        np.where(condition, a.high, b.high),
        np.where(condition, a.low, b.low),
        np.where(condition, a.exponent, b.exponent),
    )


LN_2 = WideFloat(0.6931471805599453, 2.3190468138462996e-17)


def _exp(a: WideFloat) -> WideFloat:
    in_bits = a / LN_2
    high = in_bits.rounded()
    whole = np.round(high)
    fraction = (high - whole) + _scaled(in_bits.low, in_bits.exponent)
    result = WideFloat(np.exp2(fraction.clip(-1, 1)), 0.0, whole)
    return _chosen(np.isfinite(high), result, WideFloat(np.exp(high)))


def _log(a: WideFloat) -> WideFloat:
    ordinary = np.log(a.rounded())
    far_from_one = np.isfinite(np.log(a.high)) & (np.abs(a.exponent) > 2)
    return _chosen(far_from_one, LN_2 * a.exponent + np.log(a.high), WideFloat(ordinary))


def _power(base: WideFloat, exponent: WideFloat) -> WideFloat:
    sign = np.power(np.sign(base.high), exponent.rounded())  # NaN for the root of a negative base
    result = _with_sign(_exp(exponent * _log(abs(base))), sign)
    plain = WideFloat(np.power(base.rounded(), exponent.rounded()))
    return _chosen((base.high == 0) | (exponent.high == 0), plain, result)


def _sinh(a: WideFloat) -> WideFloat:
    x = a.rounded()
    return _chosen(np.abs(x) < NEAR_ZERO, WideFloat(np.sinh(x)), (_exp(a) - _exp(-a)) / 2)


RULES: dict[np.ufunc, Callable[..., WideFloat]] = {
    np.add: _add,
    np.subtract: lambda a, b: _add(a, _with_sign(b, -1)),
    np.multiply: _multiply,
    np.divide: _divide,
    np.negative: lambda a: _with_sign(a, -1),
    np.positive: lambda a: a,
    np.absolute: lambda a: _with_sign(a, np.sign(a.high)),
    np.power: _power,
    np.sqrt: lambda a: _power(a, WideFloat(0.5)),
    np.exp: _exp,
    np.log: _log,
    np.log10: lambda a: _log(a) / np.log(10),
    np.sinh: _sinh,
    np.cosh: lambda a: (_exp(a) + _exp(-a)) / 2,
}
