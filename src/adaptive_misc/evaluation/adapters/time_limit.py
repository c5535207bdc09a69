"""A time limit for a Python model. Only a process can be ended from outside, so the model runs in one of its own."""

import copy
import os
import pickle
import subprocess
import sys
import traceback
import weakref
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array, Model
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.arguments import check_points, check_timeout
from adaptive_misc.evaluation.calls import Run, SetupError, check_abandoned, failure, run_point, worker_state
from adaptive_misc.evaluation.process import ProcessGroup

_SERVE = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(int(sys.argv[1]))"


def with_timeout(model: Model, seconds: float | None) -> Model:
    """The model with a limit on the seconds of each run, or as it is for None. Its stored runs stay its own."""
    if (limit := check_timeout(seconds)) is None:
        return model
    if isinstance(model, HasTimeout):
        limited = copy.copy(model)
        limited.timeout = limit
        return limited
    return TimeLimited(model, limit)


def without_timeout(model: Model) -> Model:
    """The model whose identity counts in a store."""
    return model.model if isinstance(model, TimeLimited) else model


class HasTimeout:
    """A model that ends its own runs. One that passes `timeout` raises a ModelError caused by a TimeoutError."""

    _timeout: float | None

    @property
    def timeout(self) -> float | None:
        """Seconds for one run, or None for no limit."""
        return self._timeout

    @timeout.setter
    def timeout(self, seconds: float | None) -> None:
        self._timeout = check_timeout(seconds)


class TimeLimited(HasTimeout):
    """Any callable, run in other processes. It has that callable's other attributes."""

    pointwise = True

    def __init__(self, model: Model, timeout: float) -> None:
        self.model, self._timeout, self._workers = model, timeout, Workers()

    def __getattr__(self, name: str) -> object:
        if name == "model" or name.startswith("_"):  # as while it is unpickled
            raise AttributeError(name)
        return getattr(self.model, name)

    def __call__(self, alpha: Alpha, z: ArrayLike) -> Array:
        """Values (n,) or (n, q) at the points z, shape (n, d)."""
        return self._workers.run(lambda: self.model, alpha, z, self._timeout)


class Workers:
    """The processes that hold one model: as many as there are runs at once. A copy starts with none."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []

    def __reduce__(self) -> tuple[object, ...]:
        return Workers, ()

    def run(self, load: Callable[[], Model], alpha: Alpha, z: ArrayLike, timeout: float | None) -> Array:
        """The values (n,) or (n, q) at the points z (n, d), of which each has `timeout` seconds.

        `load` gives the model in a new process, and is not timed.
        """
        values = []
        for point in check_points(z, None):
            worker = self._take(load)
            try:
                result = worker.run(alpha, point, timeout)
            except BaseException:
                worker.end()
                raise
            self._idle.append(worker)
            if isinstance(result, ModelError):
                raise result
            values.append(result.value)
        return np.array(values)

    def _take(self, load: Callable[[], Model]) -> "_Worker":
        with suppress(IndexError):
            while not (worker := self._idle.pop()).is_ready():
                pass
            return worker
        start = perf_counter()
        worker = _Worker(load)
        worker_state.waited += perf_counter() - start  # imports are no part of a run's cost
        return worker


class _Worker:
    """It ends with this process, or when nothing refers to it."""

    def __init__(self, load: Callable[[], Model]) -> None:
        import cloudpickle

        try:
            pickled = cloudpickle.dumps(load)
        except Exception as error:
            raise SetupError(
                f"with a timeout the model runs in another process, but it cannot be sent: {error}"
            ) from error
        self._owner, group = os.getpid(), ProcessGroup()
        self._pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _SERVE, str(theirs.fileno()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=group.id,
            )
        self.end = weakref.finalize(self, _end, self._owner, group, self._process, self._pipe)
        try:
            self._pipe.send_bytes(pickled)
            (problem,) = self._receive(None)
        except (ModelError, OSError) as error:
            problem = str(error)
        if problem is not None:
            self.end()
            raise SetupError(f"with a timeout the model runs in another process, where it cannot be loaded: {problem}")

    def is_ready(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    def run(self, alpha: Alpha, point: Array, timeout: float | None) -> Run | ModelError:
        self._pipe.send((alpha, point))
        try:
            result, cause, trace = self._receive(timeout)
        except ModelError as error:
            raise failure(error, alpha, point) from error.__cause__
        if trace:
            try:
                result.__cause__ = pickle.loads(cause)
            except Exception:
                result.__cause__ = RuntimeError("the model's exception cannot be pickled")
            result.__cause__.add_note(f"In the model's process:\n{trace}")
        return result

    def _receive(self, timeout: float | None) -> tuple:
        start = perf_counter()
        while not self._pipe.poll(0.02) and self._process.poll() is None:
            check_abandoned()
            if timeout is not None and perf_counter() - start > timeout:
                raise ModelError(f"the model passed its time limit of {timeout:g} s and was ended") from TimeoutError()
        with suppress(EOFError, ConnectionError):
            if self._pipe.poll():
                return self._pipe.recv()
        raise ModelError("the model's process died during the run (a crash, or no memory)")


def _end(owner: int, group: ProcessGroup, process: subprocess.Popen[bytes], pipe: Connection) -> None:
    if os.getpid() == owner:  # and not a fork of it
        pipe.close()  # on which an idle worker exits in good order
        with group, suppress(subprocess.TimeoutExpired):
            process.wait(0.2)
        process.wait()


def serve(descriptor: int) -> None:
    """A worker's whole life."""
    import cloudpickle

    os.set_inheritable(descriptor, False)
    with Connection(descriptor) as pipe, suppress(EOFError, ConnectionError):
        try:
            model = pickle.loads(pipe.recv_bytes())()
        except Exception as error:
            return pipe.send((f"{type(error).__name__}: {error}",))
        pipe.send((None,))
        while True:
            result, cause, trace = run_point(model, *pipe.recv()), b"", ""
            if isinstance(result, ModelError) and result.__cause__ is not None:
                trace = "".join(traceback.format_exception(result.__cause__))
                with suppress(Exception):
                    cause = cloudpickle.dumps(result.__cause__)
            sys.stdout.flush()
            pipe.send((result, cause, trace))
