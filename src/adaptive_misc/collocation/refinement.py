"""Adaptive refinement that runs nothing itself: it asks for points and is told their values."""

import gc
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array, Distribution
from adaptive_misc.collocation.approximation import Approximation
from adaptive_misc.collocation.distributions import read_marginals
from adaptive_misc.collocation.hierarchy import Node
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.collocation.levels import Costs, Levels
from adaptive_misc.collocation.options import Options
from adaptive_misc.collocation.record import Record
from adaptive_misc.collocation.request import Request
from adaptive_misc.collocation.search import DefaultSearch, PaperSearch, Search
from adaptive_misc.collocation.surrogate import Surrogate
from adaptive_misc.errors import ModelError
from adaptive_misc.limits import MAX_EVALUATIONS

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
        self._inputs = Inputs(read_marginals(variables), rule, self._options.chosen_growth)
        self.names = tuple(self._inputs.names)
        self._levels = Levels(levels)
        self._costs = Costs(cost, self._levels)
        self._approximation = Approximation(self._inputs, self._levels)
        self._search: Search | None = None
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
            if self._search is None:
                request = Request(self._inputs, self._levels, self._approximation.hierarchy.first_step(), None)
            elif (nodes := self._search.select(self.work)) is None:
                self.stop_reason = "no index left"
                break
            else:
                request = Request(self._inputs, self._levels, nodes, self._search.probes)
            for position in request.positions.values():
                self._costs(position)  # a bad cost should be refused before the runs, not after
            if request.points:
                self._request = request
            else:  # Algorithm 1 accepted an index that has no admissible neighbour
                self._finish_step([], None)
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
        results, probe_values = request.split(arrays, bool(failures))
        if self._search is None and results[0][1] is None:
            centre = next(iter(request.points))
            error = next(each for each in failures if request.row_of(each) == (centre, 0))
            cause = f"{error.cause}; the run at the centre cannot be skipped"
            raise ModelError(cause, error.alpha, error.point, error.log) from error

        self._request, self._output_shape = None, shape
        step = self._approximation.step + 1
        self._failures += [(step, error) for error in failures]
        for alpha, position in request.positions.items():
            count = len(arrays[alpha])
            work = self._costs.learn(position, *times[alpha]) if times else count * self._costs(position)
            self._runs.append((step, self._approximation.log.number(position), count, work))
            self.evaluations += count
            self.work += work
        self._finish_step(results, probe_values)

    def _finish_step(self, results: list[tuple[Node, Array | None]], probe_values: Array | None) -> None:
        options = self._options
        done = self._approximation.add_step(results)
        if self._search is None:
            search = PaperSearch if options.is_algorithm_1 else DefaultSearch
            self._search = search(self._approximation, self._costs, options)
        self._search.update(done, probe_values, self.evaluations, self.work)
        if self._search.stop_reason:
            self.stop_reason = self._search.stop_reason
        elif options.max_work is not None and self.work >= options.max_work:
            self.stop_reason = "max_work"
        elif options.max_evaluations is not None and self.evaluations >= options.max_evaluations:
            self.stop_reason = "max_evaluations"
        elif self.evaluations >= MAX_EVALUATIONS:
            self.stop_reason = "limit of evaluations"
        elif options.tol and not (options.max_work or options.max_evaluations) and self._has_stalled():
            self.stop_reason = "stalled"

    def _has_stalled(self) -> bool:
        forecast = self._approximation.forecast
        error = float(np.max(forecast.error / (forecast.spread + forecast.round_off)))
        evaluations, earlier = self._last_progress
        if self.evaluations <= 1000 or error < earlier / 2:
            self._last_progress = (max(self.evaluations, 1000), error)
        return self.evaluations > STALL * evaluations

    def surrogate(self) -> Surrogate:
        """The surrogate from all values told so far. Refinement can go on afterwards."""
        if self._search is None:
            raise ValueError("there are no values yet: call ask() and tell() first")
        state = self._approximation
        step, model, count, work = (np.array(column) for column in zip(*self._runs, strict=True))
        expansion, correction = state.assess()
        estimates = state.error_estimates(correction, self._search.observed_error())
        record = Record(
            alphas=tuple(map(self._levels.alpha, state.log.models)),
            run_step=step,
            run_model=model,
            run_count=count,
            run_work=work,
            error_estimates=estimates,
            stop_reason=self.stop_reason,
            failures=tuple(self._failures),
            skipped=tuple(state.skipped),
            retired=tuple(state.retired),
        )
        scalar = self._output_shape == ()
        numbered = ["y"] if scalar else [f"y{number + 1}" for number in range(estimates.shape[1])]
        return Surrogate(expansion.bases, state.log.terms(), record, self._outputs or numbered, scalar, expansion)
