"""A claim of the paper, and how a measurement with an error bar decides it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

VERDICTS = {True: "reproduced", False: "not reproduced", None: "undecided"}


@dataclass(frozen=True)
class Claim:
    """One row of claims.tsv: what the paper `stated`, what we `measured`, and the verdict.

    `holds` is None if the error bars allow both answers.
    """

    claim: str
    stated: str
    measured: str
    criterion: str
    holds: bool | None

    def row(self) -> dict[str, str]:
        texts = {key: value for key, value in vars(self).items() if key != "holds"}
        return {**texts, "verdict": VERDICTS[self.holds]}


def all_at_most(values: ArrayLike, errors: ArrayLike, limit: float) -> bool | None:
    """Whether every value is within the limit, or None if the error bars leave that open."""
    if np.all(np.add(values, errors) <= limit):
        return True
    return False if np.any(np.subtract(values, errors) > limit) else None


def with_errors(values: ArrayLike, errors: ArrayLike, form: str) -> str:
    """A list such as "0.126 +- 0.001, 0.143 +- 0.002". Each error bar is rounded up."""
    is_in_percent = form.endswith("%")
    last_digit = 10.0 ** -(int(form[1:-1]) + 2 * is_in_percent)
    rounded = last_digit * np.ceil(np.divide(errors, last_digit))
    pairs = zip(np.atleast_1d(values), np.atleast_1d(rounded), strict=True)
    return ", ".join(f"{value:{form}} +- {error:{form}}" for value, error in pairs)
