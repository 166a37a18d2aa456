"""The forecast of what a solve will take, and the refusal of one that would not fit in memory.

Each method fits its own `Cost` to measured solves. The workflow turns that into the resources of a
job, and a method refuses early from it, with what would fit instead.
"""

from typing import NamedTuple

from itnumm.convergence.task import Task
from itnumm.runtime.memory import GIGABYTE


class Cost(NamedTuple):
    """What a solve is likely to take. The figures err on the high side.

    Attributes:
        size: The unknowns of one level.
        levels: The number of levels.
        memory: In bytes.
        passes: How often the solve goes through that memory, relative to one on a mesh.
        is_dense: Whether the work grows as the square of the size.
    """

    size: float
    levels: float
    memory: float
    passes: float = 1.0
    is_dense: bool = False


def forecast_message(subject: str, needed: float, memory_gb: float, advice: str) -> str:
    """The refusal of work, named by the `subject`, that is expected to need so many bytes."""
    return (
        f"{subject} is expected to need {needed / GIGABYTE:.3g} GB or more, and memory_gb is "
        f"{memory_gb:g}. {advice}"
    )


def tolerance_out_of_reach(task: Task, needed: float, fitting_tolerance: float) -> str:
    """The refusal of the task's tolerance, which names one that should fit."""
    return forecast_message(
        f"a tolerance of {task.tolerance:.3g}",
        needed,
        task.memory_gb,
        f"Loosen the tolerance ({fitting_tolerance:g} should fit), lower states, or raise "
        "memory_gb.",
    )
