"""Adaptive refinement that runs nothing itself: it asks for points and is told their values."""

import gc
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array, Distribution, Level
from adaptive_misc.building.loop import Loop
from adaptive_misc.building.options import Options, output_names
from adaptive_misc.building.proposers.accuracy import AccuracyProposer
from adaptive_misc.building.proposers.goal import Aim, GoalProposer
from adaptive_misc.building.proposers.grid import GridProposer
from adaptive_misc.building.protocols import Proposer
from adaptive_misc.building.result.assemble import assemble
from adaptive_misc.building.runs import stored
from adaptive_misc.building.runs.given import GivenRuns, read_runs
from adaptive_misc.building.runs.request import Request
from adaptive_misc.building.runs.table import Results
from adaptive_misc.building.state import State
from adaptive_misc.building.workers import asynchronous_steps
from adaptive_misc.collocation.default.options import Extrapolate
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.calls import Run
from adaptive_misc.evaluation.runner import Runner, StoredRun
from adaptive_misc.surrogate.surrogate import Surrogate
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.joint.correlation import Correlation
from adaptive_misc.variables.law import Independent, joint_law
from adaptive_misc.variables.levels import Costs, Levels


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
        levels: Sequence[Iterable[Level]] = (),
        cost: Callable[[Alpha], float] | str | None = None,
        *,
        max_work: float | None = None,
        max_evaluations: int | None = None,
        tol: float | None = None,
        method: str = "auto",
        runs: GivenRuns | None = None,
        extrapolate: Extrapolate = "auto",
        indicator: str = "surplus",
        kappa: float = 0.5,
        rule: str = "auto",
        growth: str = "auto",
        look_ahead: bool = True,
        explore: float = 0.02,
        batch: int = 1,
        outputs: Sequence[str] | None = None,
        goal: Aim | None = None,
        correlation: Correlation = None,
    ) -> None:
        self._outputs, marginals, axes = output_names(outputs), read_marginals(variables), Levels(levels)
        law = None if correlation is None else joint_law(marginals, correlation)
        law = None if isinstance(law, Independent) else law
        search = tol, indicator, kappa, rule, growth, look_ahead, explore, batch, extrapolate
        options = Options(*search, method, max_work, max_evaluations, goal is not None, law is not None)
        self.names = tuple(marginals)
        self._state = state = State(marginals, law, axes, Costs(cost, axes), options)
        self._proposer: Proposer = AccuracyProposer(state)
        if goal is not None:
            self._proposer = GoalProposer(state, goal)
        elif options.is_grid_only and state.grid:
            self._proposer = GridProposer(state, state.grid)
        self._loop = Loop(state, self._proposer)
        self._request: Request | None = None
        self._shape: tuple[int, ...] | None = None  # of one run's value
        self._is_shape_settled = False
        self._runner: Runner | None = None
        self._surrogate: tuple[tuple[int, int, str | None], Surrogate] | None = None
        is_empty = runs is None or (isinstance(runs, Mapping) and not runs)
        self._given = None if runs is None or is_empty else read_runs(runs, marginals, axes, self._outputs)
        if self._given:
            self._outputs = self._given.outputs
            self._note_shape(self._given.shape)
            # Given runs of one output may have either shape, (n,) or (n, 1). The model's decides.
            self._is_shape_settled = math.prod(self._given.shape) > 1
        elif self._outputs:
            state.outputs = tuple(self._outputs)
        state.reserve = stored.reserve_of(state, (), self._given)
        if goal is not None:
            self._proposer.update(is_partial=False)

    @property
    def needs_seconds(self) -> bool:
        """Whether cost is measured, so that `tell` needs the time of each run."""
        return self._state.costs.measured

    @property
    def evaluations(self) -> int:
        return len(self._taken().table)

    @property
    def work(self) -> float:
        return self._taken().table.work

    @property
    def failures(self) -> tuple[ModelError, ...]:
        return tuple(error for _, error in self._taken().table.failures)

    @property
    def stop_reason(self) -> str | None:
        """Why the build has ended; None until then."""
        return self._loop.stop_reason

    @property
    def relative_error(self) -> float:
        """What `tol` is compared with, such as the worst output's error over its standard deviation. It is quick."""
        return self._loop.relative_error()

    def all_runs(self) -> dict[Alpha, tuple[Array, Array]]:
        """Each model's points (n, d) and values, (n,) or (n, q), NaN for a failed run: as `runs=` takes them."""
        runs, alpha = self._taken().table.runs, self._state.levels.alpha
        return {
            alpha(at): (runs.z[rows], runs.y[rows].reshape(-1, *(self._shape or ()))) for at, rows in runs.rows.items()
        }

    def _taken(self) -> State:
        """The state, once it has the given and stored runs that it takes unasked."""
        self._loop.take_reserve()
        return self._state

    def _note_shape(self, shape: tuple[int, ...]) -> None:
        count = math.prod(shape)
        if self._shape is not None and count != math.prod(self._shape):
            raise ValueError(f"the model has {count} outputs, but the given runs have {math.prod(self._shape)}")
        if self._outputs is not None and len(self._outputs) != count:
            raise ValueError(f"the model has {count} outputs, but {len(self._outputs)} are named")
        self._shape, self._is_shape_settled, self._state.is_scalar = shape, True, not shape
        self._state.outputs = tuple(self._outputs or ([f"y{k + 1}" for k in range(count)] if shape else ["y"]))

    @_collector_paused()
    def ask(self) -> dict[Alpha, Array]:
        """The points (n, d) to run on each model; the same again until `tell`. Empty once the build has ended."""
        state = self._state
        if not self._request and (runs := self._loop.next_runs(self._loop.nothing, state.options.batch)):
            self._request = Request(state.levels, runs)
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
        and point, may be NaN: the build goes on without them.
        """
        if (request := self._request) is None:
            raise ValueError("there is no open request: call ask() before tell()")
        arrays, shape = request.check_values(values, self._shape if self._is_shape_settled else None, failures)
        times = request.in_order(request.check_seconds(seconds, arrays)) if self.needs_seconds else None
        failed = {int(request.rows[alpha][row]): error for error in failures for alpha, row in [request.row_of(error)]}
        if len(failed) < len(request.runs):
            self._note_shape(shape)
        self._request, runs = None, request.runs.with_values(request.in_order(arrays))
        self._loop.record(Results(runs, times, dict(sorted(failed.items()))), self._loop.nothing)

    def surrogate(self) -> Surrogate:
        """The surrogate from all values told so far. Refinement can go on afterwards."""
        if not (state := self._taken()).steps:
            raise ValueError("there are no values yet: call ask() and tell() first")
        key = len(state.steps), len(state.table), self.stop_reason
        if self._surrogate is None or self._surrogate[0] != key:
            served = self._runner.served if self._runner and state.options.is_grid_only else 0
            self._surrogate = key, assemble(state, self._proposer.conclusion(), self.stop_reason, served)
        return self._surrogate[1]

    def _end_with_given_runs(self) -> Surrogate:
        self._taken()
        self._loop.stop_reason = "given runs"
        return self.surrogate()

    def _steps(self, runner: Runner, *, skips_failures: bool, asynchronous: bool) -> Iterator[None]:
        """Take the stored runs, and run the rest of the build. It yields after each step."""
        state, self._runner = self._state, runner
        if not state.options.is_algorithm_1 and (found := self._stored_runs(runner, skips_failures)):
            state.reserve = stored.reserve_of(state, found, self._given)
        reported = 0
        steps = (
            asynchronous_steps(state, self._loop, runner, self._note_shape) if asynchronous else self._in_turn(runner)
        )
        for _ in steps:
            if len(state.steps) > reported:
                reported = len(state.steps)
                yield
        if len(state.steps) > reported:  # the last steps needed no run
            yield

    def _stored_runs(self, runner: Runner, skips_failures: bool) -> list[StoredRun]:
        """Those that failed are tried again first, unless they would only run out of time again."""
        with_failures = skips_failures and not self._state.options.is_grid_only
        found = stored.usable(self._state, runner.stored(), self._given, with_failures=with_failures)
        rows = {
            (each.alpha, each.point.tobytes()): k for k, each in enumerate(found) if not isinstance(each.result, Run)
        }
        for row in rows.values():
            runner.submit(*found[row][:2])
        while runner.under_way:
            for alpha, point, result in runner.collect(wait=True):
                row = rows[alpha, point.tobytes()]
                found[row] = found[row]._replace(result=result)
        for shape in {each.result.value.shape for each in found if isinstance(each.result, Run)}:
            self._note_shape(shape)
        return found

    def _in_turn(self, runner: Runner) -> Iterator[None]:
        while requests := self.ask():
            assert self._request
            outcome = runner.run(requests, self._request.order if runner.has_store else None)
            self.tell(outcome.values, outcome.seconds, outcome.failures)
            yield
