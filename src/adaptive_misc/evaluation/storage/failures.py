"""What a store keeps of a failed run, and whether that run is worth another try."""

import math
from numbers import Real
from typing import NamedTuple, Self

from adaptive_misc.aliases import Alpha, Array, Model
from adaptive_misc.errors import ModelError


def time_limit(model: Model) -> float:
    """The seconds that one run of the model may take, or infinity."""
    limit = getattr(model, "timeout", None)
    return float(limit) if isinstance(limit, Real) else math.inf


class Failure(NamedTuple):
    """`time_limit` is the one that the run exceeded, and None if it failed in another way."""

    cause: str
    log: str | None
    time_limit: float | None

    @classmethod
    def of(cls, error: ModelError, limit: float) -> Self:
        # A time-out with an error number is the system's, as on the way to a licence server, and may pass.
        timed_out = isinstance(error.__cause__, TimeoutError) and error.__cause__.errno is None
        exceeded = limit if timed_out and math.isfinite(limit) else None
        return cls(_as_utf8(error.cause), error.log and _as_utf8(error.log), exceeded)

    def would_recur(self, limit: float) -> bool:
        """Whether a run under this time limit would only use it up again."""
        return self.time_limit is not None and limit <= self.time_limit

    def error(self, alpha: Alpha, point: Array, remark: str = "") -> ModelError:
        error = ModelError(self.cause + remark, alpha, point.tolist(), self.log)
        if self.time_limit is not None:
            error.__cause__ = TimeoutError(f"the time limit was {self.time_limit:g} s")
        return error


def _as_utf8(text: str) -> str:
    # A file's name may hold bytes that are no text, which SQLite refuses.
    return str(text).encode(errors="backslashreplace").decode()
