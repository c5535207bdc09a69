"""Queues of runs: one that hands them to an executor and takes each result as it arrives, and one without."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, Executor
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from time import perf_counter

from adaptive_misc.aliases import Model
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.calls import Run, run_point
from adaptive_misc.evaluation.dask_cluster import DaskPool, adapted
from adaptive_misc.evaluation.pacing import Pacing
from adaptive_misc.evaluation.tasks import Attempt, Job, SharedModel, Task, broken_pool, result_of

# Takes the result of an attempt, says whether to try again, and raises to stop all runs.
type Settle = Callable[[Job, Run | ModelError], bool]

# No wait is longer: one without a limit would miss a signal that another thread receives, and new workers.
_WAKE_SECONDS = 0.25
_TRIAL_WINDOW = 1024  # jobs at the head of the queue among which a server's trial is sought, to bound that search


class InPlace:
    """Runs jobs in the thread that waits for them. Its methods are those of `Dispatcher`."""

    workers = 1

    def __init__(self, model: Model, settle: Settle) -> None:
        self._model, self._settle = model, settle
        self._queue: deque[Job] = deque()

    @property
    def waiting(self) -> int:
        return len(self._queue)

    def add(self, jobs: Iterable[Job]) -> None:
        self._queue.extend(jobs)

    def wait(self, is_enough: Callable[[], bool], block: bool = True) -> None:
        while not is_enough():  # even without `block`, or nothing would ever run
            job = self._queue.popleft()
            while self._settle(job, run_point(self._model, job.alpha, job.point)):
                pass

    def withdraw(self) -> list[Job]:
        jobs, self._queue = list(self._queue), deque()
        return jobs

    def stop(self, cause: BaseException | None) -> BaseException | None:
        self._queue.clear()
        return None


class Dispatcher:
    """Runs jobs on an executor that stays the caller's: it is never shut down here.

    While there are jobs, a thread sends and settles them, whatever the caller is doing. Ctrl-C never reaches that
    thread, so it cannot drop a result. After an error, runs under way are awaited only if `finish_started`.
    """

    def __init__(self, executor: Executor, model: Model, settle: Settle, finish_started: bool) -> None:
        self._executor, self._shared = adapted(executor, model), SharedModel(model)
        self._settle, self._finish_started = settle, finish_started
        self._pacing = Pacing(vars(model)["concurrency"]) if getattr(model, "has_queue", False) is True else None
        self._lock = threading.Lock()
        self._queue: deque[Job] = deque()
        self._sent: dict[Attempt, Job] = {}
        self._trial: set[Job] = set()  # what is left of the jobs that try how many the server takes at once
        self._trial_timed_out = False
        self._for_thread: SimpleQueue[Attempt | None] = SimpleQueue()  # None only wakes it
        self._for_caller: SimpleQueue[None] = SimpleQueue()
        self._is_tended = self._is_halted = False
        self._error: BaseException | None = None

    @property
    def workers(self) -> int | None:
        """How many runs can be under way now, or None if the executor does not tell."""
        count = _count_workers(self._executor)
        if self._pacing is None:
            return count
        # A server's slots can only be found with enough runs for the next trial.
        slots = self._pacing.trial_size(_TRIAL_WINDOW) or self._pacing.slots
        return slots if count is None else min(count, slots)

    @property
    def waiting(self) -> int:
        """How many jobs have not started."""
        workers = self.workers
        with self._lock:
            return sum(not job.failures for job in self._queue) + self._count_sent_ahead(workers)

    def _count_sent_ahead(self, workers: int | None) -> int:
        unstarted = sum(not (f.running() or f.done() or job.failures) for f, job in self._sent.items())
        return unstarted if workers is None else min(unstarted, max(len(self._sent) - workers, 0))

    def add(self, jobs: Iterable[Job]) -> None:
        """Queue jobs. They start in this order."""
        with self._lock:
            self._queue.extend(jobs)
            if self._is_tended or self._is_halted or not self._queue:
                self._for_thread.put(None)
                return
            if self._shared.abandoned.is_set():
                self._shared.abandoned = threading.Event()
        # A pool may fork its workers for the first job, which is safe only while the caller holds no lock.
        try:
            self._send_next()
        except Exception as error:
            self._fail(error)
        with self._lock:
            threading.Thread(target=self._tend, name="dispatcher", daemon=True).start()
            self._is_tended = True

    def wait(self, is_enough: Callable[[], bool], block: bool = True) -> None:
        """Return once enough jobs are settled, or at once without `block`. Raises the error that halted the runs."""
        if block:
            self._sleep_until(lambda: self._error is not None or is_enough())
        if self._error is not None:
            raise self._error

    def withdraw(self) -> list[Job]:
        """Cancel the jobs that have not started. One that waits for a retry has started."""
        workers = self.workers
        with self._lock:
            ahead, jobs = self._count_sent_ahead(workers), list[Job]()
            for future, job in reversed(list(self._sent.items())):
                if len(jobs) < ahead and not job.failures and job not in self._trial and future.cancel():
                    jobs.insert(0, self._sent.pop(future))
            jobs += [job for job in self._queue if not job.failures]
            self._queue = deque(job for job in self._queue if job.failures)
        return jobs

    def stop(self, cause: BaseException | None) -> BaseException | None:
        """Drop all jobs, but settle those that finish. Returns the first error that the runs met, if any."""
        try:
            self._halt(cause)
            self._sleep_until(lambda: not self._is_tended)
        finally:
            self._shared.abandoned.set()
            self._sleep_until(lambda: not self._is_tended)  # after Ctrl-C, only for results that are already here
            with self._lock:
                if self._pacing is not None and self._trial:
                    self._pacing.conclude(self._trial_timed_out)
                self._queue, self._sent, self._trial = deque(), {}, set()
                error, self._error, self._is_halted = self._error, None, False
        return error

    def _sleep_until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            with suppress(Empty):
                self._for_caller.get(timeout=_WAKE_SECONDS)

    def _fail(self, error: BaseException) -> None:
        if self._error is None:  # a later error must not hide the first
            self._halt(error)
            self._error = error

    def _halt(self, cause: BaseException | None) -> None:
        with self._lock:
            self._is_halted = True
            # Cancelled from the back of the queue, so that a worker finds nothing new to start.
            self._sent = {future: job for future, job in reversed(self._sent.items()) if not future.cancel()}
        if not self._finish_started or not isinstance(cause, Exception | None):
            self._shared.abandoned.set()
        self._for_thread.put(None)

    def _tend(self) -> None:
        while True:
            with self._lock:
                if self._shared.abandoned.is_set():
                    has_work = any(future.done() for future in self._sent)
                else:
                    has_work = bool(self._sent or (self._queue and not self._is_halted))
                self._is_tended = has_work
            if self._for_caller.empty():
                self._for_caller.put(None)
            if not has_work:
                return
            try:
                if not (self._for_thread.empty() and self._send_next()) and (future := self._next_done()):
                    self._take(future)
            except BaseException as error:
                self._fail(error)

    def _next_done(self) -> Attempt | None:
        with suppress(Empty):
            return self._for_thread.get(timeout=_WAKE_SECONDS)
        return None

    def _send_next(self) -> bool:
        """Hand the next job, or the next trial, to the executor. False if it has to wait."""
        workers = _count_workers(self._executor)
        with self._lock:
            if self._is_halted or self._trial or not self._queue:
                return False
            if trial := self._next_trial():
                if self._sent:  # it needs the server to itself
                    return False
                self._trial, self._trial_timed_out = set(trial), False
                for job in trial:
                    self._queue.remove(job)
                    self._send(job)
            elif self._has_room(self._queue[0], workers):
                self._send(self._queue.popleft())
            else:
                return False
        return True

    def _has_room(self, job: Job, workers: int | None) -> bool:
        if self._pacing is not None and len(self._sent) >= self._pacing.slots:
            return False
        # A single job stays here until a worker is free, since not every executor can give one back.
        # A Dask cluster gets one more, as it may be set to grow only while it has a queue.
        return not job.is_single or workers is None or len(self._sent) < workers + isinstance(self._executor, DaskPool)

    def _next_trial(self) -> list[Job]:
        if self._pacing is None or not self._pacing.trial_size(len(self._queue)):
            return []
        alike = [job for job in islice(self._queue, _TRIAL_WINDOW) if job.alpha == self._queue[0].alpha]
        return alike[: self._pacing.trial_size(len(alike))]

    def _send(self, job: Job) -> None:
        try:
            future = self._executor.submit(Task(self._shared, job, self._pacing.slots if self._pacing else 1))
        except BrokenExecutor as error:
            raise broken_pool(job) from error
        self._sent[future] = job

        def arrive(future: Attempt) -> None:
            job.ended = perf_counter()
            self._for_thread.put(future)

        future.add_done_callback(arrive)

    def _take(self, future: Attempt) -> None:
        with self._lock:
            job = self._sent.pop(future, None)
        if job is None:  # cancelled or abandoned
            return
        result = result_of(future, job)
        if isinstance(result, ModelError) and self._shared.abandoned.is_set():  # the stop may be what ended it
            return
        is_tried = self._pacing is not None and job in self._trial
        if (self._settle_trial if is_tried else self._settle)(job, result):
            with self._lock:
                self._queue.appendleft(job)

    def _settle_trial(self, job: Job, result: Run | ModelError) -> bool:
        assert self._pacing is not None
        # A run may have timed out only by waiting, so it gets a turn of its own.
        timed_out = isinstance(result, ModelError) and isinstance(result.__cause__, TimeoutError)
        self._trial_timed_out |= timed_out
        if isinstance(result, Run):
            result = self._pacing.observe(result, job.ended)
        self._trial.remove(job)
        if not self._trial:
            self._pacing.conclude(self._trial_timed_out)
        return timed_out or self._settle(job, result)


def _count_workers(executor: Executor) -> int | None:
    if hasattr(executor, "count_workers"):
        return executor.count_workers()
    # The pools of the standard library and of loky have no public name for it.
    count = getattr(executor, "_max_workers", None)
    return count if isinstance(count, int) else None
