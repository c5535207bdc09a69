"""The error that a failed model run raises."""

from collections.abc import Sequence
from pathlib import Path

from adaptive_misc.aliases import Alpha


class ModelError(RuntimeError):
    """A model run failed, or returned something unusable.

    `cause` says what went wrong. `alpha`, `point` (d,) and `log` are None where they are not known.
    """

    def __init__(
        self,
        cause: str,
        alpha: Alpha | None = None,
        point: Sequence[float] | None = None,
        log: str | Path | None = None,
    ) -> None:
        self.cause = cause
        self.alpha = alpha
        self.point = None if point is None else [float(value) for value in point]
        self.log = None if log is None else str(log)
        # All four go to the base class so that the error survives pickling between processes.
        super().__init__(self.cause, self.alpha, self.point, self.log)

    def __str__(self) -> str:
        known = {"alpha": self.alpha, "point": self.point, "log": self.log}
        where = ", ".join(f"{name} = {value}" for name, value in known.items() if value is not None)
        return f"{self.cause} ({where})" if where else self.cause
