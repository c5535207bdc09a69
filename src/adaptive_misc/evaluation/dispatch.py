"""Hands runs to an executor, and takes each result as it arrives."""

import pickle
import secrets
import threading
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from queue import Empty, SimpleQueue
from time import perf_counter

from adaptive_misc.aliases import Alpha, Array, Model
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.calls import Run, WorkerDied, failure, run_point, worker_state
from adaptive_misc.evaluation.dask_cluster import adapted
from adaptive_misc.evaluation.pacing import Pacing

_received = threading.local()


@dataclass(slots=True, eq=False)
class Job:
    """One run that a step needs. `point` has shape (d,)."""

    alpha: Alpha
    point: Array
    result: Run | ModelError | None = None
    failures: int = 0
    ended: float = 0.0  # when its latest attempt came back from an executor


# Takes the result of an attempt, says whether to try again, and raises to stop the step.
type Settle = Callable[[Job, Run | ModelError], bool]


class _SharedModel:
    """A model on its way to workers: pickled once, and unpickled once in each, so that its caches last."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.abandoned = threading.Event()
        self._key = secrets.token_hex(8)

    @cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        try:
            return cloudpickle.dumps(self.model)
        except Exception as error:
            raise TypeError(f"the model cannot be sent to another process: {error}") from error

    def __reduce__(self) -> tuple[object, ...]:
        return _ReceivedModel, (self._key, self._pickled)


@dataclass
class _ReceivedModel:
    key: str
    pickled: bytes = field(repr=False)
    abandoned = None

    @property
    def model(self) -> Model:
        # Unpickled in the run, not on arrival, where a missing module would break the whole pool.
        if getattr(_received, "key", None) != self.key:
            _received.model = pickle.loads(self.pickled)
            _received.key = self.key
        return _received.model


class _Task:
    def __init__(self, shared: _SharedModel, job: Job, slots: int) -> None:
        self.shared, self.alpha, self.point, self.slots = shared, job.alpha, job.point, slots

    def __call__(self) -> "Run | _ChainedError":
        worker_state.abandoned, worker_state.slots = self.shared.abandoned, self.slots
        try:
            result = run_point(self.shared.model, self.alpha, self.point)
        finally:
            worker_state.abandoned, worker_state.slots = None, 1
        return result if isinstance(result, Run) else _ChainedError(result)


class _ChainedError:
    """A ModelError that keeps its chain between processes, which pickle alone drops."""

    def __init__(self, error: ModelError) -> None:
        self.error = error

    def __reduce__(self) -> tuple[object, ...]:
        import cloudpickle

        original, pickled, trace = self.error.__cause__, b"", ""
        if original is not None:
            trace = "".join(traceback.format_exception(original))
            with suppress(Exception):
                pickled = cloudpickle.dumps(original)
        return _rechain, (self.error, pickled, trace)


type _Attempt = Future[Run | _ChainedError]


def _rechain(error: ModelError, pickled: bytes, trace: str) -> _ChainedError:
    if trace:
        try:
            original = pickle.loads(pickled)
        except Exception:
            original = RuntimeError("the model's exception cannot be pickled")
        original.add_note(f"In the worker:\n{trace}")
        error.__cause__ = original
    return _ChainedError(error)


class Dispatcher:
    """Runs jobs on an executor that stays the caller's: it is never shut down here."""

    def __init__(self, executor: Executor, model: Model) -> None:
        self._executor = adapted(executor, model)
        self._shared = _SharedModel(model)
        self._pacing = Pacing(vars(model)["concurrency"]) if getattr(model, "has_queue", False) is True else None
        self._waiting: deque[Job] = deque()
        self._pending: dict[_Attempt, Job] = {}
        self._done: SimpleQueue[_Attempt] = SimpleQueue()

    def run(self, jobs: list[Job], settle: Settle, finish_started: bool) -> None:
        """Settle every job. After an error, runs under way are awaited only if `finish_started`."""
        self._waiting, self._pending, self._done = deque(jobs), {}, SimpleQueue()
        self._shared.abandoned = threading.Event()
        try:
            while self._pacing is not None and self._try_server(self._pacing, settle):
                pass
            while self._waiting or self._pending:
                has_room = self._pacing is None or len(self._pending) < self._pacing.slots
                if self._waiting and has_room and self._done.empty():
                    self._submit(self._waiting.popleft())
                else:
                    self._take_next(settle)
        except BaseException as error:
            # Cancelled from the back of the queue, so that a worker finds nothing new to start.
            self._pending = {f: job for f, job in reversed(self._pending.items()) if not f.cancel()}
            try:
                if finish_started and isinstance(error, Exception):
                    self._await_started(settle)
            finally:
                self._shared.abandoned.set()
                for future in [future for future in self._pending if future.done()]:
                    self._keep_if_finished(future, settle)
            raise

    def _try_server(self, pacing: Pacing, settle: Settle) -> bool:
        """Run the next few jobs as a trial of how many the server takes at once. False if none is due."""
        alike = [job for job in islice(self._waiting, 1024) if job.alpha == self._waiting[0].alpha]
        if not (trial := alike[: pacing.trial_size(len(alike))]):
            return False
        timed_out = []

        def judge(job: Job, result: Run | ModelError) -> bool:
            if isinstance(result, Run):
                return settle(job, pacing.observe(result, job.ended))
            if isinstance(result.__cause__, TimeoutError):  # perhaps only by waiting, so it gets a turn of its own
                timed_out.append(job)
                return True
            return settle(job, result)

        for job in trial:
            self._waiting.remove(job)
            self._submit(job)
        while self._pending:
            self._take_next(judge)
        pacing.conclude(bool(timed_out))
        return True

    def _submit(self, job: Job) -> None:
        try:
            future = self._executor.submit(_Task(self._shared, job, self._pacing.slots if self._pacing else 1))
        except BrokenExecutor as error:
            raise _broken_pool(job) from error
        self._pending[future] = job
        done = self._done

        def arrive(future: _Attempt) -> None:
            job.ended = perf_counter()
            done.put(future)

        future.add_done_callback(arrive)

    def _next_done(self) -> _Attempt:
        while True:
            # A signal that another thread receives does not end a wait without a time limit.
            with suppress(Empty):
                return self._done.get(timeout=0.25)

    def _take_next(self, settle: Settle) -> None:
        future = self._next_done()
        job = self._pending[future]
        # The job stays pending until it is settled, so that Ctrl-C in between cannot drop its result.
        again = settle(job, _result(future, job))
        del self._pending[future]
        if again:
            self._waiting.appendleft(job)

    def _await_started(self, settle: Settle) -> None:
        while not all(future.done() for future in self._pending):
            future = self._next_done()
            if future in self._pending:
                self._keep_if_finished(future, settle)

    def _keep_if_finished(self, future: _Attempt, settle: Settle) -> None:
        job = self._pending.pop(future)
        # The first error is on its way to the caller, and a later one must not hide it.
        with suppress(Exception):
            if isinstance(run := future.result(), Run) and job.result is not run:
                settle(job, run)


def _result(future: _Attempt, job: Job) -> Run | ModelError:
    try:
        result = future.result()
    except BrokenExecutor as error:
        raise _broken_pool(job) from error
    except WorkerDied as error:
        died = failure(ModelError("the worker died during the run (a crash, or no memory)"), job.alpha, job.point)
        died.__cause__ = error
        return died
    return result.error if isinstance(result, _ChainedError) else result


def _broken_pool(job: Job) -> ModelError:
    cause = "a worker died during this run or one beside it, and the executor takes no more work"
    return ModelError(cause, job.alpha, job.point.tolist())
