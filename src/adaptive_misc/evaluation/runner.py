"""Runs the points that a build asks for: from the store where possible, with retries, in parallel."""

import os
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from numbers import Integral
from time import perf_counter
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from adaptive_misc.aliases import Alpha, Array, Distribution, Model
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.batches import Batches
from adaptive_misc.evaluation.calls import Run, SetupError, failure, is_outage
from adaptive_misc.evaluation.dispatch import Dispatcher, InPlace
from adaptive_misc.evaluation.storage.failures import Failure, time_limit
from adaptive_misc.evaluation.tasks import Job

if TYPE_CHECKING:
    from adaptive_misc.evaluation.storage.identity import ChangeWatch
    from adaptive_misc.evaluation.storage.store import RunStore


@dataclass(slots=True)
class Outcome:
    """By alpha, `values` (n,) or (n, q) and `seconds` (n,). Both are NaN for a run in `failures`."""

    values: dict[Alpha, Array]
    seconds: dict[Alpha, Array]
    failures: list[ModelError]


class StoredRun(NamedTuple):
    """A run at `point` (d,) that the store holds. `is_other_law` if the inputs had other laws or fixed values."""

    alpha: Alpha
    point: Array
    result: Run | ModelError
    is_other_law: bool


class Finished(NamedTuple):
    """A submitted run at `point` (d,) that has ended."""

    alpha: Alpha
    point: Array
    result: Run | ModelError


class Runner:
    """Runs a model for the length of a `with` block: a step at a time by `run`, or by `submit` and `collect`.

    With a store, an executor, `on_failure="skip"` or a model whose `pointwise` is true, each point is a
    call of its own. Otherwise there is one call for each alpha, and `seconds` is filled only if `timed`,
    with equal shares of that call's time. The store serves no run that has another number of values than
    there are names in `outputs`. `served` counts the runs that `run` and `submit` took from it, time-outs too.

    One thread calls it. When the block ends, runs that have not started are dropped. With a store, those under
    way are awaited and kept, unless it was Ctrl-C that ended the block.
    """

    def __init__(
        self,
        model: Model,
        variables: Mapping[str, Distribution],
        store: str | os.PathLike[str] | None = None,
        executor: Executor | None = None,
        retries: int = 0,
        on_failure: str = "raise",
        model_id: str | None = None,
        timed: bool = False,
        outputs: Sequence[str] | None = None,
    ) -> None:
        _check_settings(model, store, executor, retries, on_failure, model_id)
        _check_input_order(model, variables)
        if (use_variables := getattr(type(model), "use_variables", None)) and isinstance(variables, Mapping):
            use_variables(model, variables)
        self._model, self._variables, self._model_id = model, variables, model_id
        self._outputs = () if outputs is None else [outputs] if isinstance(outputs, str) else list(outputs)
        self._store_path = store
        self._unchecked: list[Job] = []  # finished since the watch last looked
        self._store: RunStore | None = None
        self._watch: ChangeWatch | None = None
        self._queue: InPlace | Dispatcher = InPlace(model, self._settle)
        if executor is not None:
            self._queue = Dispatcher(executor, model, self._settle, finish_started=store is not None)
        self._batches = Batches(model, self._check_shape)
        self._ended: deque[Job] = deque()  # submitted and settled, but not yet collected
        self.under_way = 0  # submitted and not yet collected
        self.served = 0
        self._retries, self._skip, self._timed = retries, on_failure == "skip", timed
        self._vectorised = not (
            store is not None or executor is not None or self._skip or getattr(model, "pointwise", False)
        )
        self._shape: tuple[int, ...] | None = None  # of one run's value
        self._latest_seconds: dict[Alpha, float] = {}
        self._exit = ExitStack()

    def __enter__(self) -> Self:
        # A deck is read anew for each run, so it needs watching even without a store.
        if self._store_path is None and getattr(self._model, "has_deck", False) is not True:
            return self
        from adaptive_misc.evaluation.storage.identity import ChangeWatch, identified
        from adaptive_misc.evaluation.storage.store import RunStore

        with ExitStack() as stack:
            # With a model_id, stored runs are served even where the model's files are missing.
            with suppress(Exception) if self._model_id else nullcontext():
                watch = ChangeWatch(self._model)
                self._watch = None if watch.fingerprint is None else watch
            if self._store_path is not None:
                identity = stack.enter_context(identified(self._model, self._variables, self._model_id, self._outputs))
                self._store = stack.enter_context(RunStore(self._store_path, identity))
            stack.callback(self._check_unchanged)
            self._exit = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            with self._exit:
                unseen = self._stop(error)
        finally:
            self._store = self._watch = None
        # A run that nobody collected may fail, but trouble with the store must be told.
        if error is None and unseen is not None and not isinstance(unseen, ModelError):
            raise unseen

    def _stop(self, cause: BaseException | None) -> BaseException | None:
        try:
            return self._queue.stop(cause)
        finally:
            self.under_way = len(self._ended)

    @contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        if self._store_path is not None and self._store is None:
            raise RuntimeError("a Runner with a store works only inside its `with` block")
        try:
            yield
        except BaseException as error:
            self._stop(error)
            raise

    def _check_unchanged(self) -> None:
        unchecked, self._unchecked = self._unchecked, []
        if self._watch is None or not unchecked or not self._watch.has_changed():
            return
        problem = "the model's files changed during the build, so its runs would mix two versions"
        if self._store is None:
            raise ValueError(problem)
        for job in unchecked:
            self._store.discard(job.alpha, job.point)
        remedy = f"or pass model_id={self._watch.fingerprint!r} if it was harmless"
        if self._model_id is not None:
            remedy = "build again if it was harmless, or give the model a new model_id or version"
        raise ValueError(f"{problem}. Earlier runs are kept: undo the change, {remedy}")

    def stored(self) -> list[StoredRun]:
        """This model's stored runs under any laws of its inputs, each once, in the order in which they were asked for.

        If they differ in their number of outputs, one of them is run again to tell which are right.
        """
        with self._stopping_on_error():
            if self._store is None:
                return []
            if self._is_shape_in_doubt():
                runs = [(e.result.value.shape, e) for e in self._store.entries() if isinstance(e.result, Run)]
                counts = Counter(shape for shape, _ in runs)
                if runs:  # one of the rarest shape, which the new run replaces if it was wrong
                    _, entry = min(runs, key=lambda run: (run[1].model.is_other_law, counts[run[0]]))
                    self._find_shape(Job(entry.alpha, entry.point))
                if self._shape is None:
                    return []
            elif self._shape is None:
                self._shape = next(iter(self._store.shapes), None)
            return [
                StoredRun(alpha, z, result if isinstance(result, Run) else result.error(alpha, z), model.is_other_law)
                for alpha, z, result, model in self._store.entries(self._shape)
            ]

    @property
    def has_store(self) -> bool:
        return self._store_path is not None

    @property
    def workers(self) -> int | None:
        """How many runs can be under way now: 0 on a cluster that has no worker yet, and None if it is not known."""
        return self._queue.workers

    @property
    def waiting(self) -> int:
        """How many submitted runs have not started."""
        return self._queue.waiting

    def submit(self, alpha: Alpha, point: Array) -> None:
        """Queue a run at `point` (d,). It starts when a worker is free, and is stored as soon as it ends."""
        job = Job(alpha, np.array(point, dtype=float), is_single=True)
        if job.point.ndim != 1:
            raise ValueError(f"point must have shape (d,), not {job.point.shape}")
        with self._stopping_on_error():
            self.under_way += 1
            if self._is_shape_in_doubt():
                self._find_shape(job)
            elif self._recall(job):
                self._end(job)
            else:
                self._give_places([job])
                self._queue.add([job])

    def collect(self, wait: bool) -> list[Finished]:
        """The submitted runs that have ended since the last call: at least one if `wait` and any is under way.

        Without an executor, the next one is run here if none has ended. An error drops the runs that have not
        started. Those that have ended well can still be collected after it.
        """
        with self._stopping_on_error():
            self._queue.wait(lambda: bool(self._ended) or not self.under_way, block=wait)
            jobs = list(self._ended.copy())
            for job in jobs:
                try:
                    self._vet(job)
                except ModelError:
                    self._ended.remove(job)
                    raise
            for _ in jobs:
                self._ended.popleft()
            self.under_way -= len(jobs)
        return [Finished(job.alpha, job.point, job.result) for job in jobs if job.result is not None]

    def withdraw(self) -> list[tuple[Alpha, Array]]:
        """Cancel the submitted runs that have not started, and return their alphas and points (d,)."""
        jobs = self._queue.withdraw()
        self.under_way -= len(jobs)
        return [(job.alpha, job.point) for job in jobs]

    def run(self, requests: Mapping[Alpha, Array], order: Sequence[tuple[Alpha, int]] | None = None) -> Outcome:
        """The model's values at `requests`, {alpha: (n, d) points}.

        `order` lists (alpha, row) by priority, which gives the runs their places in the store. Any that it leaves
        out come last.
        """
        if not self._vectorised:
            with self._stopping_on_error():
                return self._run_pointwise(requests, () if order is None else order)
        values, seconds = {}, {}
        for alpha, points in requests.items():
            n = len(points)
            start = perf_counter()
            values[alpha] = self._batches.run(alpha, points, self._retries) if n else self._blank(0)
            if self._timed:
                seconds[alpha] = np.full(n, (perf_counter() - start) / max(n, 1))
        return Outcome(values, seconds, [])

    def _blank(self, n: int) -> Array:
        return np.full((n, *(self._shape or ())), np.nan)

    def _shape_error(self, shape: tuple[int, ...]) -> ModelError:
        now, before = (f"(n, {s[0]})" if s else "(n,)" for s in (shape, self._shape))
        cause = f"the model's number of outputs changed: it returned shape {now} after {before}"
        if self._store is not None and self._store.shapes == {self._shape}:
            cause += ", which stored runs have; if the model was corrected, build again, and they are run anew"
        return ModelError(cause)

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        if self._shape not in (None, shape):
            raise self._shape_error(shape)
        self._shape = shape

    def _run_pointwise(self, requests: Mapping[Alpha, Array], order: Sequence[tuple[Alpha, int]]) -> Outcome:
        jobs = {alpha: [Job(alpha, point) for point in points] for alpha, points in requests.items()}
        every = [job for group in jobs.values() for job in group]
        if unknown := [(alpha, row) for alpha, row in order if not 0 <= row < len(jobs.get(alpha, ()))]:
            raise ValueError(f"order names {unknown[0]}, which is no alpha and row of the requests")
        asked = list(dict.fromkeys([*(jobs[alpha][row] for alpha, row in order), *every]))
        if asked and self._is_shape_in_doubt():
            self._find_shape(asked.pop(0))
        missing = [job for job in asked if not self._recall(job)]
        for job in asked:
            if isinstance(job.result, ModelError):
                self._vet(job)
        self._run_jobs(missing)
        for job in every:  # the first of the requests sets the shape, not the first to finish
            self._vet(job)
        return self._outcome(jobs, every)

    def _is_shape_in_doubt(self) -> bool:
        return self._shape is None and self._store is not None and len(self._store.shapes) > 1

    def _find_shape(self, job: Job) -> None:
        """The model was once at fault, and only a new run can tell which of the stored ones are right."""
        self._run_jobs([job])
        self._vet(job)

    def _give_places(self, jobs: list[Job]) -> None:
        if self._store is not None and jobs:
            for place, job in enumerate(jobs, self._store.take_places(len(jobs))):
                job.place = place

    def _run_jobs(self, jobs: list[Job]) -> None:
        self._give_places(jobs)
        if isinstance(self._queue, Dispatcher):
            # Long runs go first, so that none starts last. A new alpha is likely the finest so far.
            jobs = sorted(jobs, key=lambda job: -self._latest_seconds.get(job.alpha, np.inf))
        self._queue.add(jobs)
        for job in jobs:
            self._queue.wait(lambda: job.is_settled)  # noqa: B023

    def _fits(self, run: Run) -> bool:
        return self._shape is None or run.value.shape == self._shape

    def _recall(self, job: Job) -> bool:
        """Take the job's result from the store. A failure is tried again, unless it would only time out again."""
        found = None if self._store is None else self._store.get(job.alpha, job.point, self._shape)
        if isinstance(found, Run):
            job.result, self._latest_seconds[job.alpha] = found, found.seconds
        elif found is not None and found.would_recur(time_limit(self._model)):
            remark = f"; the store has this run as timed out, so raise the time limit above {found.time_limit:g} s"
            job.result = found.error(job.alpha, job.point, f"{remark} to try it again")
        else:
            return False
        self.served += 1
        return True

    def _settle(self, job: Job, result: Run | ModelError) -> bool:
        """Keep the result of one attempt. True if the job is to run again. An executor's come in another thread."""
        job.result = result
        if isinstance(result, Run):
            self._keep(job, result, result.seconds)  # even of another shape, which may prove the right one
            if self._fits(result):
                self._latest_seconds[job.alpha] = result.seconds
                self._end(job)
                return False
            result = job.result = failure(self._shape_error(result.value.shape), job.alpha, job.point)
        elif isinstance(result, SetupError):
            raise result
        elif job.failures >= self._retries and not is_outage(result):
            failed = Failure.of(result, time_limit(self._model))
            self._keep(job, failed, failed.time_limit or 0.0)
        job.failures += 1
        if job.failures <= self._retries:
            return True
        if not self._skip or is_outage(result):
            raise result
        self._end(job)
        return False

    def _end(self, job: Job) -> None:
        if job.is_single:
            self._ended.append(job)
        job.is_settled = True

    def _keep(self, job: Job, result: Run | Failure, seconds: float) -> None:
        if self._watch is not None:
            self._unchecked.append(job)
            if self._watch.is_due(seconds):
                self._check_unchanged()
        if self._store is not None:
            self._store.put(job.alpha, job.point, result, job.place)

    def _vet(self, job: Job) -> None:
        """The last look at a result on its way to the caller: its shape, and a failure that is not to be skipped."""
        if isinstance(job.result, Run):
            try:
                self._check_shape(job.result.value.shape)
            except ModelError as error:
                job.result = failure(error, job.alpha, job.point)
        if isinstance(job.result, ModelError) and not self._skip:
            raise job.result

    def _outcome(self, jobs: dict[Alpha, list[Job]], every: list[Job]) -> Outcome:
        outcome = Outcome({}, {}, [job.result for job in every if isinstance(job.result, ModelError)])
        for alpha, group in jobs.items():
            values = outcome.values[alpha] = self._blank(len(group))
            seconds = outcome.seconds[alpha] = np.full(len(group), np.nan)
            for row, job in enumerate(group):
                if isinstance(job.result, Run):
                    values[row], seconds[row] = job.result
        return outcome


def run_model(
    model: Model,
    variables: Mapping[str, Distribution],
    alpha: Alpha,
    z: Array,
    *,
    store: str | os.PathLike[str] | None = None,
    model_id: str | None = None,
    executor: Executor | None = None,
    retries: int = 0,
    on_failure: str = "raise",
    outputs: Sequence[str] | None = None,
) -> Array:
    """The values, (n,) or (n, q), at the points z (n, d). The keywords are those of `build`.

    With on_failure="skip", the row of a run that failed is NaN.
    """
    with Runner(model, variables, store, executor, retries, on_failure, model_id, outputs=outputs) as runner:
        return runner.run({alpha: z}).values[alpha]


def _check_settings(
    model: object, store: object, executor: object, retries: object, on_failure: object, model_id: object
) -> None:
    if not callable(model):
        raise TypeError(f"model must be callable as model(alpha, z), not {model!r:.80}")
    if store is not None and not isinstance(store, str | os.PathLike):
        raise TypeError(f"store must be the path of a file, not {store!r:.80}")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r:.80}")
    if isinstance(retries, bool) or not isinstance(retries, Integral):
        raise TypeError(f"retries must be an integer, not {retries!r}")
    if int(retries) < 0:
        raise ValueError(f"retries must be 0 or more, not {retries}")
    if on_failure not in ("raise", "skip"):
        raise ValueError(f"on_failure must be 'raise' or 'skip', not {on_failure!r}")
    if model_id is not None and not isinstance(model_id, str):
        raise TypeError(f"model_id must be a string, not {model_id!r:.80}")
    if model_id == "":
        raise ValueError("model_id must not be empty")


def _check_input_order(model: object, variables: Mapping[str, Distribution]) -> None:
    """Points reach a model by position, so the same names in another order would swap its inputs."""
    own = getattr(model, "inputs", None) or getattr(model, "variables", None)
    if not isinstance(own, Mapping | list | tuple) or not all(isinstance(name, str) for name in own):
        return
    if set(own) == set(variables) and list(own) != list(variables):
        raise ValueError(f"the model takes its inputs in the order {list(own)}, not {list(variables)}")
