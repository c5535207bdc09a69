"""One call of a model, and the checks on what it returns."""

import errno
import math
import threading
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from time import perf_counter
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Alpha, Array, Model
from adaptive_misc.errors import ModelError

# Solver scripts often report trouble with sys.exit, which must not end the build without a word.
MODEL_FAILURES = (Exception, SystemExit)
_OUTAGES = (errno.EHOSTUNREACH, errno.ENETUNREACH, errno.ENOSPC, errno.EDQUOT)


class SetupError(ModelError):
    """No point is to blame, as when a server stays down or a disk is full. It stops a build under any `on_failure`."""


class WorkerDied(RuntimeError):
    """The process that held a run ended without an answer, but its pool still works."""


class _WorkerState(threading.local):
    # Set when nobody waits any more for the run in this thread. Ctrl-C reaches only the main thread, so this
    # is how a command started by another thread learns of it.
    abandoned: threading.Event | None = None
    # The seconds of this run that went by in waiting for a server, and are no part of its cost.
    waited = 0.0
    # How many runs at once the build has found the model's server to take.
    slots = 1
    # The copies of the model's files on a worker that lacks the originals.
    places: Mapping[Path, Path] = MappingProxyType({})


worker_state = _WorkerState()


class Abandoned(Exception):
    """The build that asked for this run has stopped."""


def check_abandoned() -> None:
    if worker_state.abandoned is not None and worker_state.abandoned.is_set():
        raise Abandoned


def is_outage(failed: ModelError) -> bool:
    """Whether a model's own exception comes from a server that is not there, or from a full disk."""
    error: BaseException | None = failed
    for _ in range(20):  # a chain may be a circle
        error = error and (error.__cause__ or error.__context__)
        if isinstance(error, ConnectionRefusedError) or getattr(error, "errno", None) in _OUTAGES:
            return True
    return False


class Run(NamedTuple):
    """A finished run: its value, shape () or (q,), and its wall time."""

    value: Array
    seconds: float


def as_values(result: object, n: int) -> Array:
    """A new float array (n,) or (n, q) of what a model returned. It may hold NaN or infinity."""
    if isinstance(result, np.ma.MaskedArray) and result.dtype.kind in "fiub":
        result = np.ma.filled(result.astype(float), np.nan)
    try:
        values = np.array(result)
    except (ValueError, TypeError):
        raise ModelError("the model returned rows of different lengths, or something that is no array") from None
    if values.dtype != np.float64:
        kind = values.dtype.kind
        if kind == "c":
            raise ModelError("the model returned complex numbers")
        if kind not in "fiub" and not (kind == "O" and all(isinstance(v, Real) for v in values.flat)):
            raise ModelError(f"the model returned non-numeric values: {result!r:.80}")
        values = values.astype(float)
    if not 0 < values.ndim < 3 or len(values) != n or values.size == 0:
        raise ModelError(
            f"the model returned shape {values.shape} for {n} point{'s' * (n != 1)}, not ({n},) or ({n}, q)"
        )
    return values


def all_finite(values: Array) -> bool:
    # For the few values of a typical step, plain Python is several times quicker than NumPy.
    if values.size <= 32 and math.isfinite(sum(values.ravel().tolist())):
        return True
    return bool(np.isfinite(values).all())


def not_finite(value: Array) -> ModelError:
    """The error for one run's value, shape () or (q,), that holds NaN or infinity."""
    output = int(np.argmin(np.isfinite(value)))
    what = "NaN" if np.isnan(value.flat[output]) else "infinity"
    return ModelError(f"the model returned {what}" + (f" for output {output}" if value.ndim else ""))


def failure(error: BaseException, alpha: Alpha, point: Array | None) -> ModelError:
    """`error` as a ModelError that names the run, chained to the exception behind it."""
    where = None if point is None else point.tolist()
    if isinstance(error, ModelError):
        named = (SetupError if isinstance(error, SetupError) else ModelError)(
            error.cause, alpha, where or error.point, error.log
        )
        named.__cause__ = error.__cause__
        return named.with_traceback(error.__traceback__)
    named = ModelError(f"the model raised {type(error).__name__}: {error}".removesuffix(": "), alpha, where)
    named.__cause__ = error
    return named


def run_point(model: Model, alpha: Alpha, point: Array) -> Run | ModelError:
    """Run the model at one point, shape (d,). A failure is returned, not raised."""
    points = np.array([point], dtype=float)
    try:
        start, worker_state.waited = perf_counter(), 0.0
        result = model(alpha, points)
        seconds = perf_counter() - start - worker_state.waited
        values = as_values(result, 1)
        if not all_finite(values):
            raise not_finite(values[0])
    except MODEL_FAILURES as error:
        return failure(error, alpha, point)
    return Run(values[0], seconds)
