"""Check the `spins` and the `total_spin` of fermions of spin 1/2."""

from itnumm.errors import InputError, located, quoted
from itnumm.formulas.parser import Names, constant

SPIN_NAMES = {"u": "up", "d": "down"}
# People also write spins as arrows, and with spaces or commas between them.
OTHER_SPELLINGS = str.maketrans("↑↓", "ud", " ,")


def plain_spins(given: object) -> str:
    """The letter u or d for each particle, from any of the ways in which people write spins."""
    spins = given.lower().translate(OTHER_SPELLINGS) if isinstance(given, str) else ""
    if not spins or set(spins) - SPIN_NAMES.keys():
        raise InputError(f'spins is {quoted(given)}. Give u or d for each particle, as in "uud".')
    return spins


def checked_spins(given: object, count: int, statistics: str) -> str:
    """Those letters, if they suit so many particles with these statistics."""
    spins = plain_spins(given)
    if len(spins) != count:
        raise InputError(f"spins: {quoted(given)} names {len(spins)} particle(s), not {count}.")
    if statistics != "fermi":
        raise InputError(
            f"spins are for fermions, and the statistics is {statistics}. "
            "For other particles with two internal states, use a mixture of two species."
        )
    return spins


def checked_total_spin(
    given: object, count: int, statistics: str, symbols: Names, spins: str = ""
) -> float | None:
    """The total spin as a number, if so many particles can have it along with any `spins`."""
    if given is None:
        return None
    with located("total_spin"):
        if statistics != "fermi":
            raise InputError(f"it is for fermions of spin 1/2, and the statistics is {statistics}.")
        spin = constant(given, symbols)
        least = abs(spins.count("u") - spins.count("d")) if spins else count % 2
        allowed = [twice / 2 for twice in range(least, count + 1, 2)]
        if spin not in allowed:
            who = f'the spins "{spins}"' if spins else f"{count} particle(s) of spin 1/2"
            choices = ", ".join(f"{each:g}" for each in allowed)
            raise InputError(f"{who} cannot have {spin:g}. Choose from: {choices}.")
    return spin
