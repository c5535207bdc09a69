"""A run on its way to a worker, and its result on the way back."""

import pickle
import secrets
import threading
import traceback
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from adaptive_misc.aliases import Alpha, Array, Model
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.calls import Run, WorkerDied, failure, run_point, worker_state

_received = threading.local()


@dataclass(slots=True, eq=False)
class Job:
    """One run that a build needs. `point` has shape (d,)."""

    alpha: Alpha
    point: Array
    is_single: bool = False  # submitted on its own, and not as part of a step
    place: int = 0  # in the store's order
    is_settled: bool = False
    result: Run | ModelError | None = None
    failures: int = 0
    ended: float = 0.0  # when its latest attempt came back from an executor


class SharedModel:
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


class Task:
    """One attempt at a job, as a worker calls it."""

    def __init__(self, shared: SharedModel, job: Job, slots: int) -> None:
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


type Attempt = Future[Run | _ChainedError]


def _rechain(error: ModelError, pickled: bytes, trace: str) -> _ChainedError:
    if trace:
        try:
            original = pickle.loads(pickled)
        except Exception:
            original = RuntimeError("the model's exception cannot be pickled")
        original.add_note(f"In the worker:\n{trace}")
        error.__cause__ = original
    return _ChainedError(error)


def result_of(future: Attempt, job: Job) -> Run | ModelError:
    try:
        result = future.result()
    except BrokenExecutor as error:
        raise broken_pool(job) from error
    except WorkerDied as error:
        died = failure(ModelError("the worker died during the run (a crash, or no memory)"), job.alpha, job.point)
        died.__cause__ = error
        return died
    return result.error if isinstance(result, _ChainedError) else result


def broken_pool(job: Job) -> ModelError:
    cause = "a worker died during this run or one beside it, and the executor takes no more work"
    return ModelError(cause, job.alpha, job.point.tolist())
