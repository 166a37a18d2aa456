"""Read the stores of the paper's cases."""

from collections.abc import Iterable

from itnumm.io.stores.states import read_states
from itnumm.io.stores.store import read_attributes
from itnumm.paper.solved import ByCount, Solved


def read_solved(path: str) -> Solved:
    """One case, from its states.zarr."""
    return Solved(read_attributes(path)["settings"]["case"], read_states(path))


def read_by_count(paths: Iterable[str]) -> ByCount:
    """Several cases, by their number of particles."""
    return {solved.system.dimension: solved for solved in map(read_solved, paths)}
