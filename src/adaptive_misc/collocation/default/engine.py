"""Collocation as an engine of a build: it plans runs, takes their values from the table, and gives its terms."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.collocation.default.approximation import Approximation
from adaptive_misc.collocation.default.error_field import error_field
from adaptive_misc.collocation.default.known_nodes import KnownNodes
from adaptive_misc.collocation.default.options import SearchOptions
from adaptive_misc.collocation.default.search import DefaultSearch, PaperSearch, Plan, Search
from adaptive_misc.collocation.default.validation import ALARM, rms
from adaptive_misc.collocation.inputs import Inputs
from adaptive_misc.limits import MAX_POINTS_IN_STEP
from adaptive_misc.surrogate.errors.grid import GridError
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.record import Retired, Skipped
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.surrogate.terms import Terms
from adaptive_misc.variables.levels import Costs, Levels, Position
from adaptive_misc.variables.marginal import Marginal


@dataclass(frozen=True)
class GridResult:
    """Steps are the engine's own, from 1. `terms.model` counts in `models`; `expansion` is the sum of all terms."""

    terms: Terms
    expansion: Expansion
    models: tuple[Position, ...]
    error_estimates: Array  # (steps, q)
    error_model: Callable[[IntArray], GridError]  # of some outputs
    skipped: tuple[Skipped, ...]
    retired: tuple[Retired, ...]


@dataclass(frozen=True)
class GridCheck:
    """The interpolant against the runs off the grid, which are `rows` (n,) of the table. The rest has shape (q,)."""

    rows: IntArray
    z: Array  # (n, d)
    residuals: Array  # (n, q)
    observed: Array  # the RMS error that they show
    coarsest: Array  # the same, of the coarsest model alone
    error: Array  # the forecast, or more if they show it
    deviation: Array

    def relative(self, error: Array) -> Array:
        return error / np.maximum(self.deviation + 1e-300, 1e-9 * error)


@dataclass(frozen=True)
class _Open:
    """A plan and its runs: those of each extra and then of each node, `sizes` of them."""

    plan: Plan
    runs: Runs
    sizes: IntArray


class GridEngine:
    """`sequence(n)` gives the first n validation points (n, d)."""

    def __init__(
        self,
        marginals: Mapping[str, Marginal],
        levels: Levels,
        costs: Costs,
        options: SearchOptions,
        sequence: Callable[[int], Array],
    ) -> None:
        options.orders(len(levels.axes))  # refused now, not after the first runs
        self.inputs = Inputs(marginals, options.rule, options.chosen_growth)
        self._state = Approximation(self.inputs, levels, costs)
        self._options, self._sequence = options, sequence
        self._search: Search | None = None
        self._open: _Open | None = None
        self._known: KnownNodes | None = None
        self._interpolated: list[IntArray] = [np.empty(0, dtype=np.intp)]  # rows of the table
        self.counts: list[int] = []  # of its runs after each step
        self._work = 0.0

    @property
    def step(self) -> int:
        return self._state.step

    @property
    def stop_reason(self) -> str | None:
        return self._search.stop_reason if self._search else None

    @property
    def origin(self) -> Position:
        """The coarsest model still in use."""
        return self._state.hierarchy.origin

    @property
    def planned(self) -> tuple[Runs, IntArray] | None:
        """The runs that it waits for, the most useful first, and the counts (k,) after which they may be cut short."""
        if not (planned := self._open):
            return None
        if self._options.is_algorithm_1 or not self.step:
            return planned.runs, np.array([len(planned.runs)])
        ends, extras = np.cumsum(planned.sizes), planned.plan.extras
        loose = [
            np.arange(end - len(each.points), end) + 1
            for each, end in zip(extras, ends, strict=False)
            if not each.is_node
        ]
        return planned.runs, np.union1d(ends, np.concatenate(loose)) if loose else ends

    def steer(self, mask: BoolArray) -> None:
        """From now on only the outputs in `mask` (q,) guide the default search."""
        self._state.steering = np.array(mask, dtype=bool)

    def plan(self, count: int) -> bool:
        """Add a step of about `count` indices or more to `planned`. False if there is none for now."""
        if self._search:
            plan = self._search.select(count, self._work)
        else:
            plan = None if self._open else Plan(self._state.hierarchy.first_step().tolist())
        if plan is None or not (plan.nodes or plan.extras or self._options.is_algorithm_1):
            return False
        self._extend(plan)
        return True

    def adopt(self, runs: Runs) -> None:
        """Add to `planned` the admissible nodes that these runs, always the same, have values for."""
        if self._search:
            self._known = self._known or KnownNodes(self.inputs, runs)
            taken = {*(self._open.plan.nodes if self._open else ()), *self._state.main.failed}
            if nodes := [node for node in self._known.admissible(self._state.hierarchy) if node not in taken]:
                self._search.withdraw(nodes)
                self._extend(Plan(nodes))

    def _extend(self, plan: Plan) -> None:
        if self._open:
            plan = Plan(self._open.plan.nodes + plan.nodes, self._open.plan.extras + plan.extras)
        hierarchy, grid, nodes = self._state.hierarchy, self._state.grid, np.array(plan.nodes, dtype=np.intp)
        sizes = hierarchy.nodes["points"][nodes]
        if sizes.sum() > MAX_POINTS_IN_STEP:
            raise ValueError(f"a step needs more than {MAX_POINTS_IN_STEP:,} points; choose a smaller batch")
        grid.number(hierarchy, nodes)
        lengths, z = [len(each.points) for each in plan.extras], grid.new_points(hierarchy, nodes)
        models = [
            *(hierarchy.models.number(each.position) for each in plan.extras),
            *hierarchy.nodes["model"][nodes].tolist(),
        ]
        numbers: dict[int, int] = {}
        own, sizes = (
            [numbers.setdefault(each, len(numbers)) for each in models],
            np.array([*lengths, *sizes.tolist()], dtype=np.intp),
        )
        z = np.concatenate([*(each.points for each in plan.extras), z]) if lengths else z
        positions = tuple(hierarchy.models.positions[each] for each in numbers)
        self._open = _Open(plan, Runs(positions, np.repeat(np.array(own, dtype=np.intp), sizes), z, z[:, :0]), sizes)

    def finished(self, is_known: BoolArray) -> BoolArray:
        """Which of the `planned` runs (n,) it can take in, if these are known: those of whole nodes."""
        assert self._open
        if is_known.all() or self._options.is_algorithm_1 or not self.step:
            return is_known & is_known.all()
        sizes = self._open.sizes
        return np.repeat(np.logical_and.reduceat(is_known, np.cumsum(sizes) - sizes), sizes)

    def accept(self, rows: IntArray, y: Array) -> None:
        """Take a step. `rows` (n,) are those of the `planned` runs in the values y (m, q), or -1 where not finished."""
        assert self._open
        state, (plan, runs, sizes), self._open = self._state, vars(self._open).values(), None
        starts, count, values, hierarchy = np.cumsum(sizes) - sizes, len(plan.extras), y[rows], state.hierarchy
        is_done, nodes = rows[starts] >= 0, np.array(plan.nodes, dtype=np.intp)
        made = np.bincount(runs.model[rows >= 0], minlength=len(runs.models)).tolist()
        for position, number in zip(runs.models, made, strict=True):
            if number:
                state.number(position)
                self._work += number * state.costs(position)
        self.counts.append(sum(made) + (self.counts[-1] if self.counts else 0))
        is_new = is_done[count:] & (hierarchy.nodes["run"][nodes] < 0)
        done = state.add(state.main, nodes[is_new], values, starts[count:][is_new])
        self._interpolated.append(rows[sizes[:count].sum() :])
        for extra, start in zip(plan.extras, starts.tolist(), strict=False):
            if rows[start] >= 0:
                extra.accept(values[start : start + len(extra.points)])
                self._interpolated += [rows[start : start + len(extra.points)]] * extra.is_node
        state.finish_step()
        if self._search is None:
            options = self._options
            self._search = (
                PaperSearch(state, options) if options.is_algorithm_1 else DefaultSearch(state, options, self._sequence)
            )
        self._search.update(done.tolist(), self.counts[-1], self._work)
        if not is_done.all() and state.hierarchy is hierarchy:  # a dropped level takes its plans with it
            extras = tuple(each for each, is_over in zip(plan.extras, is_done, strict=False) if not is_over)
            self._open = _Open(Plan(nodes[~is_done[count:]].tolist(), extras), runs.select(rows < 0), sizes[~is_done])

    def off_grid(self, runs: Runs) -> IntArray:
        """The rows of the runs that can test it: they succeeded, are no nodes, and lie on no line of the centre."""
        self._interpolated = [np.concatenate(self._interpolated)]
        is_open = np.append(~runs.failed, False)
        is_open[self._interpolated[0]] = False
        rows, is_continuous = np.flatnonzero(is_open), [each.measure.atoms is None for each in self.inputs.marginals]
        return rows[(runs.z[rows] != self.inputs.centre)[:, is_continuous].all(axis=1)]

    def check(self, runs: Runs) -> GridCheck:
        state, rows = self._state, self.off_grid(runs)
        is_used = np.array([all(np.greater_equal(position, self.origin)) for position in runs.models])
        own = runs.select(rows := rows[is_used[runs.model[rows]]][-500:])
        residuals, errors = np.empty(own.y.shape), {self.origin: np.zeros(own.y.shape[1])}
        for position, found in own.rows.items():
            residuals[found] = own.y[found] - state.interpolant(position)(own.z[found])
            errors[position] = rms(residuals[found])
        # Coarse runs are many, and must not hide what the few fine ones show.
        observed = np.maximum(rms(residuals), errors[max(own.rows, key=sum)]) if len(rows) else 0 * state.error
        error = np.maximum(state.error, observed)
        return GridCheck(rows, own.z, residuals, observed, errors[self.origin], error, state.forecast.spread)

    def past_errors(self) -> Array:
        """After each step (steps, q), as forecast or observed then."""
        return self._state.error_estimates(1.0, None)

    def relative_error(self) -> Array:
        """The forecast error (q,) over each output's spread; 0 for one that does not steer. It is cheap."""
        forecast = self._state.forecast
        return self._state.error / (forecast.spread + forecast.round_off) * self._state.steering

    def result(self, check: GridCheck) -> GridResult:
        state = self._state
        terms, expansion, correction = state.assess()
        # What the runs show far beyond the forecast is a blind spot, of which nothing says where it lies.
        foreseen = np.minimum(ALARM * state.error * correction[-1] / (check.observed + 1e-300), 1.0) ** 2
        field, observed = error_field(state, foreseen), check.observed
        if len(check.rows) and not all(np.isfinite(each.upper - each.lower) for each in self.inputs.marginals):
            # Much of the error lies in the tails, where few runs do. So each counts by how it compares with its place.
            everything = np.arange(len(observed))
            shape = field(everything, np.ones(len(observed))).std(check.z, check.residuals, everything)
            observed = np.maximum(observed, rms(check.residuals / shape))
        # An RMS of few runs is more often too small than too large.
        observed = observed * math.sqrt(1 + 2 / max(len(check.rows), 1))
        estimates = state.error_estimates(correction, observed if observed.any() else None)

        def model(outputs: IntArray) -> GridError:
            return field(outputs, estimates[-1, outputs])

        return GridResult(
            terms, expansion, tuple(state.numbers), estimates, model, tuple(state.skipped), tuple(state.retired)
        )
