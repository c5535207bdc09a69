"""A pool of processes on this machine, for a build's model runs."""

import math
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial

from adaptive_misc.evaluation.arguments import check_count
from adaptive_misc.evaluation.calls import WorkerDied
from adaptive_misc.evaluation.process import GRACE_SECONDS, ProcessGroup

# Set before a worker loads NumPy. Commands that the worker starts inherit them.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}


@contextmanager
def local_pool(workers: int) -> Iterator[Executor | None]:
    """A pool of `workers` processes with one BLAS thread each. For one worker it is None: no pool.

    A worker that crashes fails only its own run, and is replaced. When the block ends, or this process
    is killed, the workers end too, with all that they started.
    """
    if check_count("workers", workers) == 1:
        yield None
        return
    pool = _LocalPool(int(workers))
    try:
        yield pool
    finally:
        pool.kill()


def _prepare(group: int) -> None:
    from loky import process_executor

    os.setpgid(0, group)
    # Loky takes a worker that has grown by 300 MB for a leak, and replaces it. But that is a model and its caches.
    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf


def _warm_up() -> None:
    """Nothing: to receive this function, a worker imports NumPy and this package."""


class _LocalPool(Executor):
    """Each thread feeds a loky pool of one process, since a death breaks the whole of a larger pool."""

    def __init__(self, workers: int) -> None:
        from loky import cpu_count

        self._group = ProcessGroup()
        self._threads = ThreadPoolExecutor(workers, "local_pool", initializer=self._start_in_turn)
        self._own = threading.local()
        self._pools: list[Executor] = []
        self._turn = threading.Semaphore(cpu_count())
        self._closing = False
        self._max_workers = workers  # as the standard library's pools call it

    def submit[**P, T](self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        return self._threads.submit(self._run, partial(fn, *args, **kwargs))

    def _start_in_turn(self) -> None:
        # Starting is all imports. With more workers than cores, taking turns puts the first to work sooner.
        # A worker that fails to start is reported by the first run that it is given.
        with self._turn, suppress(WorkerDied, OSError):
            if not self._closing:
                self._run(_warm_up)

    def _run[T](self, task: Callable[[], T]) -> T:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        if getattr(self._own, "pool", None) is None:
            self._own.pool = ProcessPoolExecutor(1, initializer=_prepare, initargs=(self._group.id,), env=_ONE_THREAD)
            self._pools.append(self._own.pool)
        try:
            return self._own.pool.submit(task).result()
        except BrokenProcessPool as error:
            self._own.pool = None
            raise WorkerDied(str(error)) from error

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._threads.shutdown(wait, cancel_futures=cancel_futures)

    def kill(self) -> None:
        """Let idle workers exit in good order, and end those that are still at work."""
        self._closing = True
        try:
            self._threads.shutdown(wait=False, cancel_futures=True)
            waiter = threading.Thread(target=self._wind_down, daemon=True)
            waiter.start()
            waiter.join(GRACE_SECONDS)
            self._group.send(signal.SIGTERM)
            waiter.join(GRACE_SECONDS)
            # Repeated for a worker that was still starting, and has only now joined the group.
            while waiter.is_alive():
                self._group.send(signal.SIGKILL)
                waiter.join(0.1)
        finally:
            self._group.close()

    def _wind_down(self) -> None:
        self._threads.shutdown()
        with ThreadPoolExecutor(len(self._pools) or 1) as closing:
            for pool in self._pools:
                closing.submit(pool.shutdown)
