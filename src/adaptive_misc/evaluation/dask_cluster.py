"""A Dask cluster as an executor. Dask's own drops runs under way on a stop, and blames them for any lost worker."""

import logging
import pickle
import socket
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast
from urllib.parse import urlsplit

from adaptive_misc.evaluation.arguments import check_timeout
from adaptive_misc.evaluation.calls import SetupError, WorkerDied, worker_state
from adaptive_misc.evaluation.parcel import Parcel

if TYPE_CHECKING:
    import distributed

logger = logging.getLogger(__name__)

OUTAGE_SECONDS = 3600.0
# Workers that started together end together, and a run that is sent again at once would meet the next to go.
PAUSE_SECONDS = 5.0
# Dask itself tries a run on `allowed-failures` more workers each time that it is sent.
_MOST_SENDINGS = 6


@contextmanager
def dask_pool(address: str, timeout: float = 30.0, outage: float = OUTAGE_SECONDS) -> Iterator[Executor]:
    """The workers of the Dask scheduler at `address`, which has `timeout` seconds to answer, or to come back.

    A cluster that has lost all its workers has `outage` seconds to get one. It goes on running when the block ends.
    """
    if not isinstance(address, str) or not address.strip():
        # Dask would start a cluster of its own, on this machine.
        raise ValueError(f"address must be like 'tcp://scheduler:8786', not {address!r}")
    limit = check_timeout(outage, "outage")
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("a Dask cluster needs the extra: pip install 'adaptive-misc[dask]'") from error
    try:
        client = Client(address, timeout=check_timeout(timeout), set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        yield DaskPool(client, limit)


def adapted(executor: Executor, model: object = None) -> Executor:
    """A DaskPool in place of a Dask client or its executor, which sends the model's files along. Others stay."""
    if hasattr(executor, "get_executor"):
        executor = DaskPool(cast("distributed.Client", executor))
    elif type(executor).__name__ == "ClientExecutor":
        executor = DaskPool(vars(executor)["_client"], **vars(executor)["_kwargs"])
    if isinstance(executor, DaskPool) and (files := getattr(model, "files_to_send", None)):
        return executor.sending(files)
    return executor


def _with_files[T](call: Callable[[], T], parcel: Parcel) -> T:
    from distributed import get_worker

    worker_state.places = parcel.places(get_worker().local_directory)
    try:
        return call()
    finally:
        worker_state.places = {}


class _Task[T](Future[T]):
    def __init__(self, pool: "DaskPool", call: Callable[[], T]) -> None:
        super().__init__()
        self.pool, self.call = pool, call
        self.remote: distributed.Future | None = None  # None until it is `due` to be sent again
        self.due = 0.0
        self.sent = 0
        # Dask blames a crash on the runs in the worker's queue too, so a suspect is tried again with no other.
        self.is_suspect = False

    def cancel(self) -> bool:
        """False for a run that has begun, as from any other executor."""
        if (remote := self.remote) is not None and not self.done():
            if remote.status == "finished" or remote.key in self.pool.executing():
                return False
            with suppress(Exception):  # the scheduler may be gone
                remote.cancel()
        return super().cancel()


class DaskPool(Executor):
    """`options` go to `client.submit`. One thread tends the tasks for as long as there are any."""

    def __init__(self, client: "distributed.Client", outage: float | None = OUTAGE_SECONDS, **options: object) -> None:
        self._client, self._outage = client, outage
        self._options = options | {"pure": False}  # or Dask would answer a retry from its memory
        self._address = getattr(client.scheduler, "address", "its address")
        self._tasks: list[_Task] = []
        self._lock, self._news = threading.Lock(), threading.Event()
        self._is_tended = False
        self._executing: tuple[float, set[str]] = (-1.0, set())
        self._threads = (-1.0, 0)
        self._workers_seen: float | None = None
        self._is_empty = False
        self._files: Callable[[], list[Path]] | None = None
        self._parcel: distributed.Future | None = None

    def sending(self, files: Callable[[], list[Path]]) -> "DaskPool":
        """A pool on the same cluster whose tasks find these files, by `parcel.here`, on any worker."""
        pool = DaskPool(self._client, self._outage, **self._options)
        pool._files = files
        return pool

    def submit[**P, T](self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        task = _Task(self, partial(fn, *args, **kwargs))
        self._send(task)
        with self._lock:
            self._tasks.append(task)
            if not self._is_tended:
                self._is_tended = True
                threading.Thread(target=self._tend, name="dask_pool", daemon=True).start()
        self._news.set()
        return task

    def executing(self) -> set[str]:
        """The keys that workers were running a moment ago."""
        if time.monotonic() > self._executing[0] + 0.2:
            keys = set()
            with suppress(Exception):
                if self._client.status == "running":
                    keys = {key for stacks in self._client.call_stack().values() for key in stacks}
            self._executing = time.monotonic(), keys
        return self._executing[1]

    def count_workers(self) -> int:
        """How many runs the cluster could work on at once, a moment ago."""
        if time.monotonic() > self._threads[0] + 0.2 and self._client.status == "running":
            with suppress(Exception):  # the scheduler is gone, which the tasks will show
                self._threads = time.monotonic(), sum(self._client.nthreads().values())
        return self._threads[1]

    def _lost(self) -> SetupError:
        return SetupError(f"the Dask scheduler at {self._address} was lost, and did not come back")

    def _send(self, task: _Task) -> None:
        if self._client.status not in ("running", "connecting"):
            raise self._lost()
        task.sent += 1
        if self._files is None:
            task.remote = self._client.submit(task.call, **self._options)
        else:
            # A task and no scattered data, so that the scheduler has it for the workers that come later.
            if self._parcel is None or self._parcel.status in ("cancelled", "error"):
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    self._parcel = self._client.submit(
                        pickle.loads, pickle.dumps(Parcel(self._files())), **self._options
                    )
            task.remote = self._client.submit(partial(_with_files, task.call), self._parcel, **self._options)
        task.remote.add_done_callback(lambda _: self._news.set())

    def _tend(self) -> None:
        counted = time.monotonic()
        self._workers_seen = self._workers_seen and counted
        while True:
            self._news.wait(0.25)
            self._news.clear()
            with self._lock:
                self._tasks = [task for task in self._tasks if not task.done()]
                if not (tasks := list(self._tasks)):
                    self._is_tended = False
                    return
            outage = None
            if time.monotonic() > counted + 1 and self._client.status == "running":
                outage, counted = self._check_workers(), time.monotonic()
            for task in tasks:
                try:
                    self._advance(task, outage)
                except Exception as error:
                    with suppress(InvalidStateError):  # cancelled meanwhile
                        task.set_exception(error)

    def _check_workers(self) -> SetupError | None:
        try:
            has_workers = bool(self._client.nthreads())
        except Exception:  # the scheduler is gone, which the tasks will show
            return None
        if not has_workers and not self._is_empty:
            logger.warning("The Dask cluster at %s has no workers; waiting for one", self._address)
        self._is_empty = not has_workers
        if has_workers:
            self._workers_seen = time.monotonic()
        elif self._workers_seen and self._outage and time.monotonic() > self._workers_seen + self._outage:
            return SetupError(f"the Dask cluster at {self._address} has had no workers for {self._outage:g} s")
        return None

    def _advance(self, task: _Task, outage: SetupError | None) -> None:
        from distributed import KilledWorker

        remote = task.remote
        if task.done() or self._client.status == "connecting":
            return
        if self._client.status != "running":
            raise self._lost()
        if remote is None:
            if time.monotonic() > task.due and not self._must_wait(task):
                self._send(task)
        elif remote.status in ("finished", "error", "cancelled"):
            try:
                task.set_result(remote.result())
                self._workers_seen = time.monotonic()
            except KilledWorker as error:
                if seconds := self._silence(error.last_worker):
                    raise SetupError(
                        f"Dask ended the workers of a run because they were silent for {seconds:g} s, as they are "
                        "while a solver holds Python's global lock. Give the model a timeout, which runs it in a "
                        "process of its own, or start the scheduler with a longer distributed.scheduler.worker-ttl"
                    ) from error
                if not self._was_ended(error.last_worker):
                    if task.is_suspect:
                        raise WorkerDied(str(error)) from error
                    task.is_suspect = True
                self._send_later(task, "its workers were ended; is it longer than their wall time?")
            except Exception:
                if remote.status == "error" or task.done():
                    raise
                self._send_later(task, "the scheduler cancelled it, or was lost")
        elif outage is not None:
            raise outage

    def _must_wait(self, task: _Task) -> bool:
        with self._lock:
            sent = (other for other in self._tasks if other.remote is not None and not other.done())
            return any(task.is_suspect or other.is_suspect for other in sent)

    def _send_later(self, task: _Task, cause: str) -> None:
        if task.sent >= _MOST_SENDINGS:
            raise SetupError(f"a run was sent to the Dask cluster {task.sent} times, and each time {cause}")
        task.remote, task.due = None, time.monotonic() + PAUSE_SECONDS

    def _silence(self, worker: "distributed.scheduler.WorkerState") -> float | None:
        """The seconds without a heartbeat for which the scheduler ended this worker, if it did."""
        with suppress(Exception):
            for _, event in self._client.get_events("scheduler"):
                is_timed_out = isinstance(event, dict) and event.get("action") == "worker-ttl-timed-out"
                if is_timed_out and worker.address in event["workers"]:
                    return event["ttl"]
        return None

    def _was_ended(self, worker: "distributed.scheduler.WorkerState") -> bool:
        """Whether a worker was told to stop, or went with its whole job. After a crash its nanny would live on."""
        with suppress(Exception):
            events = (event for _, event in self._client.get_events(worker.address) if isinstance(event, dict))
            if any(event.get("action") == "closing-worker" for event in events):
                return True
        nanny = urlsplit(worker.nanny or "")
        with suppress(OSError):
            try:
                if nanny.port:
                    socket.create_connection((nanny.hostname, nanny.port), timeout=1).close()
            except ConnectionRefusedError:
                return True
        return False
