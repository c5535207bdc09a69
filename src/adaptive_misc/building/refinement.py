"""Adaptive refinement that runs nothing itself: it asks for points and is told their values."""

import gc
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array, Distribution, Level
from adaptive_misc.building import history
from adaptive_misc.building.auto import round_off
from adaptive_misc.building.auto.choice import Choice, Entry
from adaptive_misc.building.given import Given, GivenRuns, read_runs
from adaptive_misc.building.ledger import Ledger, key
from adaptive_misc.building.level_study import LevelStudy
from adaptive_misc.building.options import Options, output_names
from adaptive_misc.building.request import Request
from adaptive_misc.collocation.default.options import Extrapolate
from adaptive_misc.errors import ModelError
from adaptive_misc.limits import MAX_EVALUATIONS
from adaptive_misc.regression.failures import always_fails
from adaptive_misc.surrogate import summary
from adaptive_misc.surrogate.record import Findings, Record
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.surrogate.surrogate import Surrogate
from adaptive_misc.variables.distributions import read_marginals
from adaptive_misc.variables.levels import Costs, Levels, Position

FALSE_STARTS = 20  # failed runs without one success, after which a build gives up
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
    ) -> None:
        search = max_work, max_evaluations, tol, indicator, kappa, rule, growth, look_ahead, explore, batch
        self._options = Options(*search, extrapolate=extrapolate, method=method)
        self._outputs = output_names(outputs)
        self._marginals = read_marginals(variables)
        self.names = tuple(self._marginals)
        self._levels = Levels(levels)
        self._costs = Costs(cost, self._levels)
        is_empty = runs is None or (isinstance(runs, Mapping) and not runs)
        given = None if runs is None or is_empty else read_runs(runs, self._marginals, self._levels, self._outputs)
        is_discrete = [each.measure.atoms is not None for each in self._marginals.values() if each.lower < each.upper]
        self._ledger = Ledger(may_repeat=bool(given) or any(is_discrete) or not is_discrete)
        self._choice = Choice(self._marginals, self._levels, self._costs, self._options, self._ledger)
        self._wanted: dict[Position, Array] = {}
        self._request: Request | None = None
        self._output_shape: tuple[int, ...] | None = None
        self._is_shape_settled = False
        self._false_starts: dict[Position, Array] = {}
        self._entries: list[Entry] = []
        self._failures: list[tuple[int, ModelError]] = []
        self._last_progress = (1000, math.inf)  # evaluations, and the relative error then
        self._surrogate: tuple[tuple[int, str | None], Surrogate] | None = None
        self.stop_reason: str | None = None
        if given:
            self._start_from(given)

    @property
    def needs_seconds(self) -> bool:
        """Whether cost is measured, so that `tell` needs the time of each run."""
        return self._costs.measured

    @property
    def evaluations(self) -> int:
        return self._ledger.evaluations

    @property
    def work(self) -> float:
        return self._ledger.work

    @property
    def failures(self) -> tuple[ModelError, ...]:
        return tuple(error for _, error in self._failures)

    @property
    def relative_error(self) -> float:
        """The worst output's estimated error over its standard deviation: rough, but quick."""
        return self._choice.relative_error() if self._entries else math.inf

    def all_runs(self) -> dict[Alpha, tuple[Array, Array]]:
        """Each model's points (n, d) and values, (n,) or (n, q), NaN for a failed run: as `runs=` takes them."""
        shape = (-1, *(self._output_shape or ()))
        runs = self._ledger.runs().items()
        return {self._levels.alpha(position): (z.copy(), y.reshape(shape).copy()) for position, (z, y) in runs}

    def _start_from(self, given: Given) -> None:
        self._outputs = given.outputs
        self._check_outputs(given.shape)
        self._output_shape, self._is_shape_settled = given.shape, math.prod(given.shape) > 1
        if not self._options.may_switch and self._choice.grid:  # the grid can use only its own points
            for position, (z, y) in given.runs.items():
                self._ledger.reserve |= {(position, key(p)): v for p, v in zip(z, y, strict=True) if np.isfinite(v[0])}
            return
        for position, (z, y) in given.runs.items():
            self._ledger.add(1, position, z, y, self._untimed_work(position, len(z)), is_off_grid=True)
        self._choice.is_scattering = True
        self._finish_step({}, given.failures)

    def _untimed_work(self, position: Position, count: int) -> float:
        return 0.0 if self._costs.measured else count * self._costs(position)

    def _check_outputs(self, shape: tuple[int, ...]) -> None:
        if self._outputs is not None and len(self._outputs) != math.prod(shape):
            raise ValueError(f"the model has {math.prod(shape)} outputs, but {len(self._outputs)} are named")

    @_collector_paused()
    def ask(self) -> dict[Alpha, Array]:
        """The points (n, d) to run on each model; the same again until `tell`. Empty once the build has ended."""
        while self._request is None and self.stop_reason is None:
            if (
                wanted := self._choice.restart(self._false_starts) if self._false_starts else self._choice.propose()
            ) is None:
                self.stop_reason = "no index left"
                break
            for position in wanted:
                self._costs(position)  # a bad cost should be refused before the runs, not after
            self._wanted = wanted
            if unknown := self._ledger.unknown(wanted):
                self._request = Request(self._levels, unknown)
            else:  # as when Algorithm 1 accepts an index that has no admissible neighbour
                self._finish_step({}, ())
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
        request = self._request
        if request is None:
            raise ValueError("there is no open request: call ask() before tell()")
        # Given runs of one output may have either shape, (n,) or (n, 1). The model's decides.
        expected = self._output_shape if self._is_shape_settled else None
        arrays, shape = request.check_values(values, expected, failures)
        if self._output_shape is not None and math.prod(shape) != math.prod(self._output_shape):
            raise ValueError(f"the model has {math.prod(shape)} outputs, but the given runs have 1")
        if failures and not self._entries and self._is_false_start(request, arrays, failures):
            return
        self._check_outputs(shape)
        times = request.check_seconds(seconds, arrays) if self._costs.measured else {}

        self._request, self._output_shape, self._is_shape_settled = None, shape, True
        step, is_off_grid = len(self._entries) + 1, self._choice.is_scattering
        for position, z in self._false_starts.items():
            blank = np.full((len(z), math.prod(shape)), np.nan)
            self._ledger.add(step, position, z, blank, self._untimed_work(position, len(z)), is_off_grid=True)
        self._false_starts = {}
        for alpha, position in request.positions.items():
            z = request.points[alpha]
            work = self._costs.learn(position, *times[alpha]) if times else len(z) * self._costs(position)
            self._ledger.add(step, position, z, arrays[alpha], work, is_off_grid=is_off_grid)
        self._finish_step({position: arrays[alpha] for alpha, position in request.positions.items()}, failures)

    def _is_false_start(self, request: Request, arrays: Mapping[Alpha, Array], failures: Sequence[ModelError]) -> bool:
        """Whether all runs so far have failed. They are set aside, since not even the number of outputs is known."""
        error, count = failures[0], len(self._failures) + len(failures)
        if self._choice.grid and not self._options.may_switch:
            coarsest = next(iter(request.points))
            if not (centre := [each for each in failures if request.row_of(each) == (coarsest, 0)]):
                return False
            error, reason = centre[0], "the run at the centre cannot be skipped"
        elif not all(map(always_fails, arrays.values())):
            return False
        elif count < min(FALSE_STARTS, self._options.max_evaluations or math.inf):
            for alpha, position in request.positions.items():
                z = request.points[alpha]
                self._false_starts[position] = np.concatenate([self._false_starts.get(position, z[:0]), z])
            self._failures += [(1, each) for each in failures]
            self._request = None
            return True
        else:
            reason = f"all {count} runs so far have failed, so they cannot be skipped"
        raise ModelError(f"{error.cause}; {reason}", error.alpha, error.point, error.log) from error

    def _finish_step(self, told: Mapping[Position, Array], failures: Sequence[ModelError]) -> None:
        options, ledger, step = self._options, self._ledger, len(self._entries) + 1
        for position, z in self._wanted.items() if ledger.reserve else ():
            if found := ledger.reserved(position, z):
                ledger.add(step, position, *found, self._untimed_work(position, len(found[0])), is_off_grid=False)
        self._failures += [(step, error) for error in failures]
        values = {} if self._choice.is_scattering else ledger.values(self._wanted, told)
        self._entries.append(self._choice.accept(values, any_failed=bool(failures)))
        if self._choice.stop_reason:
            self.stop_reason = self._choice.stop_reason
        elif options.max_work is not None and ledger.work >= options.max_work:
            self.stop_reason = "max_work"
        elif options.max_evaluations is not None and ledger.evaluations >= options.max_evaluations:
            self.stop_reason = "max_evaluations"
        elif ledger.evaluations >= MAX_EVALUATIONS:
            self.stop_reason = "limit of evaluations"
        elif options.tol and not (options.max_work or options.max_evaluations) and self._has_stalled():
            self.stop_reason = "stalled"

    def _has_stalled(self) -> bool:
        error, (evaluations, earlier) = self.relative_error, self._last_progress
        if self.evaluations <= 1000 or error < earlier / 2:
            self._last_progress = (max(self.evaluations, 1000), error)
        return self.evaluations > STALL * evaluations

    def surrogate(self) -> Surrogate:
        """The surrogate from all values told so far. Refinement can go on afterwards."""
        if not self._entries:
            raise ValueError("there are no values yet: call ask() and tell() first")
        state = len(self._entries), self.stop_reason
        if self._surrogate is None or self._surrogate[0] != state:
            self._surrogate = state, self._assembled()
        return self._surrogate[1]

    def _assembled(self) -> Surrogate:
        ledger, choice, runs = self._ledger, self._choice, self._ledger.runs()
        count, scalar = math.prod(self._output_shape or ()), self._output_shape == ()
        outputs = self._outputs or (["y"] if scalar else [f"y{number + 1}" for number in range(count)])
        grid = choice.grid.result() if choice.grid and choice.grid.step else None
        verdict = choice.final_verdict()
        entries = [*self._entries[:-1], replace(self._entries[-1], verdict=verdict)]
        past = history.history(entries, grid, ledger, self._levels, count)
        failing = choice.regression.failing(runs, remember=False) if self._failures else None
        validation = history.validation(verdict, ledger) if verdict else choice.probe_validation()
        notes = tuple(self._notes(outputs))
        orders = self._options.orders(len(self._levels.axes))
        study = LevelStudy(ledger, self._levels, orders, past.retired, outputs) if orders else None
        findings = Findings(
            history.value_range(runs),
            failing.share if failing else 0.0,
            validation,
            notes,
            study,
            Runs(
                tuple(runs),
                np.repeat(np.arange(len(runs)), [len(z) for z, _ in runs.values()]),
                *map(np.concatenate, zip(*runs.values(), strict=True)),
            ),
        )
        step, model, number, work = (np.array(column) for column in zip(*ledger.entries, strict=True))
        record = Record(
            alphas=tuple(map(self._levels.alpha, ledger.models)),
            run_step=step,
            run_model=model,
            run_count=number,
            run_work=work,
            error_estimates=past.error_estimates,
            sources=past.sources,
            fits=past.fits,
            is_constant=round_off.is_constant(runs)
            | all(each.lower == each.upper for each in self._marginals.values()),
            stop_reason=self.stop_reason,
            failures=tuple(self._failures),
            skipped=past.skipped,
            retired=past.retired,
            findings=findings,
        )
        if grid:
            return Surrogate(grid.expansion.bases, past.terms, record, outputs, scalar, None, grid.expansion)
        bases = [marginal.basis(name, np.eye(1)) for name, marginal in self._marginals.items()]
        return Surrogate(bases, past.terms, record, outputs, scalar)

    def _notes(self, outputs: Sequence[str]) -> Iterator[str]:
        tol, verdict = self._options.tol, self._choice.verdict
        if tol is not None and self.stop_reason in ("stalled", "limit of evaluations"):
            yield f"tol={tol} was not reached: {self.stop_reason}"
        if tol is not None and verdict and self.stop_reason == "noise":
            noise = verdict.noise / (verdict.deviation + 1e-300)
            yield (
                f"tol={tol} was not reached: it is below the noise of {summary.named(outputs, noise > tol)}, which is "
                f"{noise.max():.2g} of the standard deviation, or below detail too fine to tell from noise. More runs "
                "would only average it out: to go on, give a limit on work and no tol"
            )
        if broken := [self._levels.alpha(each) for each, (_, y) in self._ledger.runs().items() if always_fails(y)]:
            yield f"the models {broken!r:.200} were left out, since all their runs failed: their effect is missing"
        if unused := len(self._ledger.reserve):
            yield f'{unused} given runs were not used: they are off the grid, and only method="auto" can use those'
        if self.stop_reason == "given runs":
            yield from self._missing_levels()
        elif self.stop_reason and len(self._entries) == 1 and self._choice.is_scattering and not self._wanted:
            yield f"no run was made: the given runs count toward {self.stop_reason}, and they reach it"

    def _missing_levels(self) -> Iterator[str]:
        top = tuple(map(max, zip(*self._ledger.models, strict=True)))
        if any(axis.has(level + 1) for axis, level in zip(self._levels.axes, top, strict=True)):
            yield f"there are no runs finer than {self._levels.alpha(top)}, so the finest level's difference is a guess"

    def _end_with_given_runs(self) -> Surrogate:
        self.stop_reason = "given runs"
        return self.surrogate()
