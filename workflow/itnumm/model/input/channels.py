"""Read a system's channels: their number from its matrices, and their names."""

from collections.abc import Sequence

import numpy as np

from itnumm.errors import InputError, quoted, suggestion
from itnumm.formulas.operators import Operator, is_matrix
from itnumm.model.hamiltonian import Hamiltonian

# The work grows as the cube of the number of channels, and takes seconds with this many.
MOST_CHANNELS = 32


def channel_names(given: object, operators: Sequence[Operator]) -> tuple[str, ...]:
    """The user's names, or else the channels' numbers. There are none if ψ is a scalar."""
    sizes = {operator.name: operator.size for operator in operators if operator.size}
    names: tuple[str, ...] = ()
    if given is not None:
        names = _checked_names(given)
        sizes["channels"] = len(names)
    if len(set(sizes.values())) > 1:
        counts = ", ".join(f"{size} in {key}" for key, size in sizes.items())
        raise InputError(f"the numbers of channels differ: there are {counts}.")
    count = max(sizes.values(), default=0)
    if count > MOST_CHANNELS:
        raise InputError(
            f"{next(iter(sizes))}: there are {count} channels, and the limit is {MOST_CHANNELS}."
        )
    return names or tuple(map(str, range(count)))


def _checked_names(given: object) -> tuple[str, ...]:
    entries = list(given) if is_matrix(given) else []  # type: ignore[call-overload]
    if not entries or not all(isinstance(name, str | int | np.integer) for name in entries):
        raise InputError('channels: give a list with a name for each, as in ["X", "B"].')
    names = tuple(str(name).strip() for name in entries)
    for number, name in enumerate(names):
        if not name or not name.isprintable():
            raise InputError(f"channels: {quoted(name)} cannot be used as a name.")
        if name in names[:number]:
            raise InputError(f"channels: the name {quoted(name)} is given twice.")
    return names


def channel_index(system: Hamiltonian, given: object) -> int | None:
    """The channel that a user means by a name or by a number from 0, or None for all of them."""
    if given is None:
        return None
    if not system.channels:
        raise InputError("channel: this system has no channels.")
    if isinstance(given, str) and given in system.channels:
        return system.channels.index(given)
    if isinstance(given, int | np.integer) and 0 <= given < len(system.channels):
        return int(given)
    raise InputError(f"unknown channel {quoted(given)}. {suggestion(given, system.channels)}")
