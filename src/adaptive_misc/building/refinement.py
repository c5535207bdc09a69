"""Adaptive refinement that runs nothing itself: it asks for points and is told their values."""

import gc
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array, Distribution
from adaptive_misc.building.options import Options
from adaptive_misc.building.request import Request
from adaptive_misc.collocation.default.engine import GridEngine
from adaptive_misc.errors import ModelError
from adaptive_misc.limits import MAX_EVALUATIONS
from adaptive_misc.surrogate.record import Record
from adaptive_misc.surrogate.surrogate import Surrogate
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.levels import Costs, Levels, Position

STALL = 16  # with `tol` alone, a build ends when this many times more runs have brought no progress


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A step makes many lasting objects and no garbage. Collecting meanwhile is a third of a large build."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Refinement:
    """The state of a build. The arguments are those of `build`, but no limit is required.

    while requests := refinement.ask():
        refinement.tell({alpha: model(alpha, z) for alpha, z in requests.items()})
    """

    def __init__(
        self,
        variables: Mapping[str, Distribution] | Sequence[Distribution],
        levels: Sequence[Iterable[Any]] = (),
        cost: Callable[[Alpha], float] | str | None = None,
        *,
        max_work: float | None = None,
        max_evaluations: int | None = None,
        tol: float | None = None,
        indicator: str = "surplus",
        kappa: float = 0.5,
        rule: str = "auto",
        growth: str = "auto",
        look_ahead: bool = True,
        explore: float = 0.02,
        batch: int = 1,
        outputs: Sequence[str] | None = None,
    ) -> None:
        self._options = Options(
            max_work, max_evaluations, tol, indicator, kappa, rule, growth, look_ahead, explore, batch
        )
        if outputs is not None and (isinstance(outputs, str) or len(set(outputs)) != len(outputs)):
            raise ValueError(f"outputs must be a list of different names, not {outputs!r}")
        self._outputs = None if outputs is None else [str(name) for name in outputs]
        marginals = read_marginals(variables)
        self.names = tuple(marginals)
        self._levels = Levels(levels)
        self._costs = Costs(cost, self._levels)
        self._engine = GridEngine(marginals, self._levels, self._costs, self._options)
        self._request: Request | None = None
        self._output_shape: tuple[int, ...] | None = None
        self._runs: list[tuple[int, int, int, float]] = []  # step, model, count, work
        self._failures: list[tuple[int, ModelError]] = []
        self._last_progress = (1000, math.inf)  # evaluations, and the relative error then
        self.evaluations = 0
        self.work = 0.0
        self.stop_reason: str | None = None

    @property
    def needs_seconds(self) -> bool:
        """Whether cost is measured, so that `tell` needs the time of each run."""
        return self._costs.measured

    @_collector_paused()
    def ask(self) -> dict[Alpha, Array]:
        """The points (n, d) to run on each model; the same again until `tell`. Empty once the build has ended."""
        while self._request is None and self.stop_reason is None:
            if (points := self._engine.propose(self.evaluations, self.work)) is None:
                self.stop_reason = "no index left"
                break
            request = Request(self._levels, points)
            for position in request.positions.values():
                self._costs(position)  # a bad cost should be refused before the runs, not after
            if request.points:
                self._request = request
            else:  # Algorithm 1 accepted an index that has no admissible neighbour
                self._finish_step({})
        return {alpha: z.copy() for alpha, z in self._request.points.items()} if self._request else {}

    @_collector_paused()
    def tell(
        self,
        values: Mapping[Alpha, ArrayLike],
        seconds: Mapping[Alpha, ArrayLike] | None = None,
        failures: Sequence[ModelError] = (),
    ) -> None:
        """Hand back the values, (n,) or (n, q), of all that was asked. A refused call changes nothing.

        `seconds`, (n,) for each model, is needed when cost is measured. Runs named in `failures`, by alpha
        and point, may be NaN: their indices, and all above those, are left out.
        """
        request = self._request
        if request is None:
            raise ValueError("there is no open request: call ask() before tell()")
        arrays, shape = request.check_values(values, self._output_shape, failures)
        if self._outputs is not None and len(self._outputs) != math.prod(shape):
            raise ValueError(f"the model has {math.prod(shape)} outputs, but {len(self._outputs)} are named")
        times = request.check_seconds(seconds, arrays) if self._costs.measured else {}
        centre = next(iter(request.points))
        if not self.evaluations and np.isnan(arrays[centre][0, 0]):
            error = next(each for each in failures if request.row_of(each) == (centre, 0))
            cause = f"{error.cause}; the run at the centre cannot be skipped"
            raise ModelError(cause, error.alpha, error.point, error.log) from error

        self._request, self._output_shape = None, shape
        step = self._engine.step + 1
        self._failures += [(step, error) for error in failures]
        for alpha, position in request.positions.items():
            count = len(arrays[alpha])
            work = self._costs.learn(position, *times[alpha]) if times else count * self._costs(position)
            self._runs.append((step, self._engine.model_number(position), count, work))
            self.evaluations += count
            self.work += work
        self._finish_step({position: arrays[alpha] for alpha, position in request.positions.items()})

    def _finish_step(self, values: Mapping[Position, Array]) -> None:
        options = self._options
        self._engine.accept(values, self.evaluations, self.work)
        if self._engine.stop_reason:
            self.stop_reason = self._engine.stop_reason
        elif options.max_work is not None and self.work >= options.max_work:
            self.stop_reason = "max_work"
        elif options.max_evaluations is not None and self.evaluations >= options.max_evaluations:
            self.stop_reason = "max_evaluations"
        elif self.evaluations >= MAX_EVALUATIONS:
            self.stop_reason = "limit of evaluations"
        elif options.tol and not (options.max_work or options.max_evaluations) and self._has_stalled():
            self.stop_reason = "stalled"

    def _has_stalled(self) -> bool:
        error = float(self._engine.relative_error().max())
        evaluations, earlier = self._last_progress
        if self.evaluations <= 1000 or error < earlier / 2:
            self._last_progress = (max(self.evaluations, 1000), error)
        return self.evaluations > STALL * evaluations

    def surrogate(self) -> Surrogate:
        """The surrogate from all values told so far. Refinement can go on afterwards."""
        if not self.evaluations:
            raise ValueError("there are no values yet: call ask() and tell() first")
        grid = self._engine.result()
        step, model, count, work = (np.array(column) for column in zip(*self._runs, strict=True))
        record = Record(
            alphas=tuple(map(self._levels.alpha, grid.models)),
            run_step=step,
            run_model=model,
            run_count=count,
            run_work=work,
            error_estimates=grid.error_estimates,
            stop_reason=self.stop_reason,
            failures=tuple(self._failures),
            skipped=grid.skipped,
            retired=grid.retired,
        )
        scalar = self._output_shape == ()
        numbered = ["y"] if scalar else [f"y{number + 1}" for number in range(grid.error_estimates.shape[1])]
        return Surrogate(grid.expansion.bases, grid.terms, record, self._outputs or numbered, scalar, grid.expansion)
