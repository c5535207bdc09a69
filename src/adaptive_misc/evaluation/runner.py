"""Runs the points that a step asks for: from the store where possible, with retries, in parallel."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import dataclass
from numbers import Integral
from time import perf_counter
from typing import TYPE_CHECKING, Self

import numpy as np

from adaptive_misc.aliases import Alpha, Array, Distribution, Model
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.calls import (
    MODEL_FAILURES,
    Run,
    SetupError,
    all_finite,
    as_values,
    failure,
    is_outage,
    not_finite,
    run_point,
)
from adaptive_misc.evaluation.dispatch import Dispatcher, Job

if TYPE_CHECKING:
    from adaptive_misc.evaluation.storage.identity import ChangeWatch
    from adaptive_misc.evaluation.storage.store import RunStore


@dataclass(slots=True)
class Outcome:
    """By alpha, `values` (n,) or (n, q) and `seconds` (n,). Both are NaN for a run in `failures`."""

    values: dict[Alpha, Array]
    seconds: dict[Alpha, Array]
    failures: list[ModelError]


class Runner:
    """Runs a model for the length of a `with` block.

    With a store, an executor, `on_failure="skip"` or a model whose `pointwise` is true, each point is a
    call of its own. Otherwise there is one call for each alpha, and `seconds` is filled only if `timed`,
    with equal shares of that call's time. The store serves no run that has another number of values than
    there are names in `outputs`.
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
        self._dispatcher = None if executor is None else Dispatcher(executor, model)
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

    def __exit__(self, *error: object) -> None:
        try:
            self._exit.close()
        finally:
            self._store = self._watch = None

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

    def run(self, requests: Mapping[Alpha, Array]) -> Outcome:
        """The model's values at `requests`, {alpha: (n, d) points}."""
        if not self._vectorised:
            return self._run_pointwise(requests)
        values, seconds = {}, {}
        for alpha, points in requests.items():
            n = len(points)
            start = perf_counter()
            values[alpha] = self._run_batch(alpha, points, self._retries) if n else self._blank(0)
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

    def _run_batch(self, alpha: Alpha, points: Array, retries: int) -> Array:
        try:
            result = self._model(alpha, np.array(points, dtype=float))
        except MODEL_FAILURES as error:
            if not retries:
                named = self._locate(error, alpha, points)
                raise named from named.__cause__
            # One at a time from here, so that the retries go to the points that need them.
            return np.concatenate([self._run_batch(alpha, point[None], retries - 1) for point in points])
        try:
            values = as_values(result, len(points))
            if self._shape is not None and values.shape[1:] != self._shape:
                raise self._shape_error(values.shape[1:])
        except ModelError as error:
            if not retries:
                raise failure(error, alpha, points[0]) from None
            return self._run_batch(alpha, points, retries - 1)
        self._shape = values.shape[1:]
        if not all_finite(values):
            bad = np.flatnonzero(~np.isfinite(values.reshape(len(values), -1)).all(axis=1))
            if not retries:
                raise failure(not_finite(values[bad[0]]), alpha, points[bad[0]])
            values[bad] = self._run_batch(alpha, points[bad], retries - 1)
        return values

    def _locate(self, error: BaseException, alpha: Alpha, points: Array) -> ModelError:
        """The failure of the first point that makes a batch raise, found by halving."""
        if isinstance(error, ModelError) and error.point is not None:
            return failure(error, alpha, None)
        while len(points) > 1:
            for half in np.array_split(points, 2):
                try:
                    self._model(alpha, np.array(half, dtype=float))
                except MODEL_FAILURES as narrowed:
                    error, points = narrowed, half
                    break
            else:
                unplaced = failure(error, alpha, None)
                cause = f"{unplaced.cause}, for {len(points)} points at once but for neither half of them"
                named = ModelError(cause, alpha, log=unplaced.log)
                named.__cause__ = error
                return named
        return failure(error, alpha, points[0])

    def _run_pointwise(self, requests: Mapping[Alpha, Array]) -> Outcome:
        if self._store_path is not None and self._store is None:
            raise RuntimeError("a Runner with a store works only inside its `with` block")
        jobs = {alpha: [Job(alpha, point) for point in points] for alpha, points in requests.items()}
        every = [job for group in jobs.values() for job in group]
        if self._shape is None and self._store is not None and len(self._store.shapes) > 1 and every:
            # The model was once at fault, and only a new run can tell which of the stored ones are right.
            self._run_jobs(every[:1])
            self._shape = every[0].result.value.shape if isinstance(every[0].result, Run) else None
        self._run_jobs([job for job in every if not self._recall(job) and job.result is None])
        return self._collect(jobs, every)

    def _run_jobs(self, missing: list[Job]) -> None:
        if self._dispatcher is None:
            for job in missing:
                while self._settle(job, run_point(self._model, job.alpha, job.point)):
                    pass
        elif missing:
            # Long runs go first, so that none starts last. A new alpha is likely the finest so far.
            missing.sort(key=lambda job: -self._latest_seconds.get(job.alpha, np.inf))
            self._dispatcher.run(missing, self._settle, finish_started=self._store is not None)

    def _fits(self, run: Run) -> bool:
        return self._shape is None or run.value.shape == self._shape

    def _recall(self, job: Job) -> bool:
        run = None if self._store is None else self._store.get(job.alpha, job.point)
        if run is None or not self._fits(run):
            return False
        job.result, self._latest_seconds[job.alpha] = run, run.seconds
        return True

    def _settle(self, job: Job, result: Run | ModelError) -> bool:
        """Keep the result of one attempt. True if the job is to run again."""
        if isinstance(result, Run):
            self._keep(job, result)  # even of another shape, which may prove the right one
            if self._fits(result):
                self._latest_seconds[job.alpha] = result.seconds
                return False
            result = failure(self._shape_error(result.value.shape), job.alpha, job.point)
        job.result = result
        if isinstance(result, SetupError):
            raise result
        job.failures += 1
        if job.failures <= self._retries:
            return True
        if not self._skip or is_outage(result):
            raise result
        return False

    def _keep(self, job: Job, run: Run) -> None:
        job.result = run
        if self._watch is not None:
            self._unchecked.append(job)
            if self._watch.is_due(run.seconds):
                self._check_unchanged()
        if self._store is not None:
            self._store.put(job.alpha, job.point, run)

    def _collect(self, jobs: dict[Alpha, list[Job]], every: list[Job]) -> Outcome:
        # The first run in the order asked for sets the shape, not the first to finish.
        for job in every:
            if isinstance(job.result, Run):
                if self._shape is None:
                    self._shape = job.result.value.shape
                elif not self._fits(job.result):
                    job.failures = self._retries
                    self._settle(job, job.result)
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
