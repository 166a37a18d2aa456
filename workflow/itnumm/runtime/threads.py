"""Share work among the cores, in pieces that fit their caches.

Such work writes `np.dot` for a long sum with a small result, since `@` then keeps Python's lock.
"""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar, copy_context
from functools import cache, lru_cache
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from itnumm.runtime.arrays import Array, Integers
from itnumm.runtime.capacity import usable_cores, visible_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# The pool may start this many threads beyond the cores, since work may start more work and wait.
SPARE_THREADS = 64
# A few temporaries of this many numbers fit in a core's cache.
NUMBERS_IN_CACHE = 2**16
# Large work is cut into up to this many chunks for each thread, so that a slow core holds up
# little.
CHUNKS_PER_THREAD = 6
# A piece has at least this many rows for each column, so that its Gram matrix is small beside it.
ROWS_PER_COLUMN = 8
# In these libraries a limit holds only for the thread that set it. Each of our worker threads
# therefore sets its own, or it would start a full set of BLAS threads.
LIMITED_PER_THREAD = ["libgomp", "libomp", "libiomp", "libmkl_rt", "mkl_rt"]

_usable_cores = cache(usable_cores)  # each product asks
# Within a piece of work, any further pieces stay on its thread.
_is_within_piece = ContextVar("is_within_piece", default=False)


def thread_count() -> int:
    """OMP_NUM_THREADS, which Snakemake sets to a rule's `threads`, or else every usable core."""
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    if wanted.isdigit() and int(wanted) > 0:
        return int(wanted)
    return _usable_cores()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, because threads do not survive a fork."""
    libraries = _libraries(len(sys.modules)).select(prefix=LIMITED_PER_THREAD)
    return ThreadPoolExecutor(
        max_workers=SPARE_THREADS + 2 * (os.cpu_count() or 1),
        initializer=lambda: libraries.limit(limits=1),
    )


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply `work`, which should release the GIL, to each item. The first stays on this thread.

    Each thread takes the next item when it is free, since cores are seldom equally fast.
    """
    if len(items) == 1 or (count := min(len(items), thread_count())) <= 1:
        return [work(item) for item in items]
    results: dict[int, Result] = {}
    waiting = iter(range(count, len(items)))

    def take(first: int) -> None:
        try:
            for n in chain([first], waiting):
                results[n] = work(items[n])
        finally:
            list(waiting)  # after a fault or Ctrl-C, the others start nothing more

    at_once(take, range(count))
    return [results[n] for n in range(len(items))]


def at_once(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Each item on a thread of its own, however few the cores."""
    first, *others = items
    # The context holds NumPy's settings for floating-point errors.
    pending = [_pool(os.getpid()).submit(copy_context().run, work, item) for item in others]
    return [work(first), *(future.result() for future in pending)]


def equal_chunks(starts: Integers, threaded_from: float) -> list[slice]:
    """Split items evenly among the threads, given where each one's work starts and the last ends.

    Less work than `threaded_from` stays whole: waking a thread would cost more than it saves.
    """
    if starts[-1] < threaded_from:
        return [slice(0, len(starts) - 1)]
    if (count := thread_count()) > 1:
        count *= int(
            np.clip(starts[-1] / (count * CHUNKS_PER_THREAD * threaded_from), 1, CHUNKS_PER_THREAD)
        )
    inner = np.searchsorted(starts, np.arange(1, count) * (int(starts[-1]) // count)).tolist()
    return list(map(slice, [0, *inner], [*inner, len(starts) - 1]))


def in_pieces(
    work: Callable[[slice], Result], rows: int, width: int, *, threaded: bool = True
) -> list[Result]:
    """Apply `work` to an array's rows, so few at a time that its temporaries stay in the cache.

    The pieces are the same on any number of threads, and so is any sum over them.
    """
    step = max(NUMBERS_IN_CACHE // max(width, 1), ROWS_PER_COLUMN * width)
    if rows <= step:
        return [work(slice(0, rows))]
    pieces = [slice(start, min(start + step, rows)) for start in range(0, rows, step)]
    if not threaded or _is_within_piece.get():
        return list(map(work, pieces))
    token = _is_within_piece.set(True)
    try:
        return in_parallel(work, pieces)
    finally:
        _is_within_piece.reset(token)


def row_by_row(work: Callable[[Array], Array], array: Array, width: int = 0, **how: bool) -> Array:
    """`work(array)`, in pieces. `width` is that of its temporaries, if they are wider."""
    parts = in_pieces(lambda rows: work(array[rows]), len(array), width or array.shape[1], **how)
    return np.concatenate(parts) if len(parts) > 1 else parts[0]


def within_quota() -> AbstractContextManager[object]:
    """Limit BLAS, which starts a thread for each core that it sees, whatever the quota."""
    if thread_count() >= visible_cores() or "OMP_NUM_THREADS" in os.environ:
        return nullcontext()
    return _libraries(len(sys.modules)).limit(limits=thread_count())


def own_threads() -> AbstractContextManager[object]:
    """Keep BLAS to one thread, since its idle ones spin on the cores that ours need."""
    return _libraries(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """The loaded thread pools. Finding them is slow, so it is done again only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
