"""Share work among the cores in separate processes, for work that holds Python's lock.

On Linux a worker is a fork of this process, which is ready within milliseconds. Elsewhere the
system's libraries do not survive a fork, so loky starts a new Python. Unlike Python's own way to
do that, it does not run the user's script again.
"""

import gc
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from itnumm.runtime.threads import own_threads, thread_count

Item = TypeVar("Item")
Result = TypeVar("Result")

CAN_FORK = sys.platform == "linux"
# Workers pay for work of at least this many seconds, if they are forked and if they are not.
LEAST_SECONDS_IF_FORKED = 0.1
LEAST_SECONDS_IF_STARTED = 4.0
# A worker looks this often, in seconds, whether the process that started it is still there.
WATCH_INTERVAL = 1.0
BLAS_THREAD_COUNTS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_work: Callable[[Any], Any]  # A worker is given this once, and then only the items.


def useful_workers(seconds: float) -> int:
    """How many processes should share work that would take one of them so long."""
    if seconds < (LEAST_SECONDS_IF_FORKED if CAN_FORK else LEAST_SECONDS_IF_STARTED):
        return 1
    import multiprocessing

    # A worker of the user's own pool has its share of the cores already.
    return 1 if multiprocessing.parent_process() else thread_count()


def in_processes(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int
) -> Iterator[tuple[Item, Result | None]]:
    """Each item with its result, as they finish. The result is None if its process was killed.

    With one worker, the work is done in this process.
    """
    if workers == 1:
        yield from ((item, work(item)) for item in items)
        return
    waiting = dict(enumerate(items))
    while waiting:
        for number, result in _until_a_worker_dies(work, dict(waiting), workers):
            yield waiting.pop(number), result
        if waiting and workers == 1:  # A lone worker takes the items in order.
            yield waiting.pop(min(waiting)), None
        # The workers may have run out of memory together, so the rest is done one at a time.
        workers = 1


def _until_a_worker_dies(
    work: Callable[[Item], Result], items: dict[int, Item], workers: int
) -> Iterator[tuple[int, Result]]:
    from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait

    unsent = deque(items)
    with own_threads():  # A fork inherits this limit on BLAS.
        pool = _new_pool(workers, (work, max(thread_count() // workers, 1), os.getpid()))
        futures: dict[Any, int] = {}
        try:
            while unsent or futures:
                # Only one item waits for a worker, so an interruption leaves none to cancel.
                while unsent and len(futures) <= workers:
                    number = unsent.popleft()
                    futures[pool.submit(_work_on, items[number])] = number
                finished, _ = wait(futures, return_when=FIRST_COMPLETED)
                for future in sorted(finished, key=futures.__getitem__):
                    yield futures.pop(future), future.result()
        except BrokenExecutor:
            return
        finally:
            pool.shutdown(wait=False)


def _new_pool(workers: int, worker_arguments: tuple[Any, ...]) -> Any:
    if CAN_FORK:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        context = multiprocessing.get_context("fork")
        return ProcessPoolExecutor(workers, context, _prepare_worker, worker_arguments)
    import loky

    one_thread = dict.fromkeys(BLAS_THREAD_COUNTS, "1")
    return loky.ProcessPoolExecutor(
        workers, initializer=_prepare_worker, initargs=worker_arguments, env=one_thread
    )


def _prepare_worker(work: Callable[[Any], Any], threads: int, parent: int) -> None:
    global _work
    _work = work
    gc.freeze()  # The collector would touch every inherited object, and so copy its page.
    os.environ["OMP_NUM_THREADS"] = str(threads)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, and without a trace.
    threading.Thread(target=_exit_after, args=[parent], daemon=True).start()


def _exit_after(parent: int) -> None:
    """End this worker once its parent has gone, since it would wait for more work for ever."""
    time.sleep(WATCH_INTERVAL)  # Brief work is over before psutil need be loaded.
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_INTERVAL)
    os._exit(1)


def _work_on(item: Any) -> Any:
    return _work(item)
