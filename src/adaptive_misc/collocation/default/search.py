"""What to run next, and when `tol` is met: by the paper's Algorithm 1, or by the library's default."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.default.approximation import Approximation
from adaptive_misc.collocation.default.levels.baseline import Baseline
from adaptive_misc.collocation.default.levels.extrapolation import HORIZON, Extrapolation
from adaptive_misc.collocation.default.levels.watch import LevelWatch
from adaptive_misc.collocation.default.lookahead import LookAhead
from adaptive_misc.collocation.default.options import SearchOptions
from adaptive_misc.collocation.default.validation import BlindSpot, Check, Extra, Probe, Validation, residuals_at, rms
from adaptive_misc.collocation.greedy import Greedy
from adaptive_misc.collocation.indicators import Moments, Surplus
from adaptive_misc.variables.levels import Position

CONFIRMING_RUNS = 4


class Plan(NamedTuple):
    """What a step runs."""

    nodes: list[int]  # of the approximation's hierarchy
    extras: tuple[Extra, ...] = ()


class Search(Protocol):
    """Made after step 1, which runs the zero index and its forward neighbours."""

    stop_reason: str | None

    def select(self, count: int, work: float) -> Plan | None:
        """The next step, of about `count` indices or more, or None when no index is left."""

    def update(self, done: list[int], evaluations: int, work: float) -> None:
        """Take in the nodes that have been run, and what the grid has spent."""

    def withdraw(self, nodes: list[int]) -> None:
        """These are run for another reason, and are not to be chosen."""


class PaperSearch:
    def __init__(self, approximation: Approximation, options: SearchOptions) -> None:
        hierarchy = approximation.hierarchy
        indicator = Moments(hierarchy, options.kappa) if options.indicator == "moments" else Surplus(hierarchy)
        self._greedy = Greedy(hierarchy, approximation.costs, indicator)
        self._options = options
        self.stop_reason: str | None = None

    def select(self, count: int, work: float) -> Plan | None:
        nodes = self._greedy.select(count)
        return None if nodes is None else Plan(nodes)

    def update(self, done: list[int], evaluations: int, work: float) -> None:
        self._greedy.score(done)
        if self._options.tol is not None and self._greedy.is_below(self._options.tol):
            self.stop_reason = "tol"

    def withdraw(self, nodes: list[int]) -> None:
        raise TypeError("the paper's algorithm chooses all of its indices itself")


class DefaultSearch:
    """Refinement by forecast, checked by runs off the grid, on the levels that help."""

    def __init__(self, approximation: Approximation, options: SearchOptions, sequence: Callable[[int], Array]) -> None:
        self._approximation = approximation
        self._options = options
        self._validation = Validation(approximation, sequence)
        self._check: Check[None] | None = None
        self._asked: tuple[Extra, ...] = ()  # by the check
        self._answer: Array | None = None
        self._baseline: Baseline | None = None
        self._is_confirming = False
        self._next_search, self._next_confirmation = 2.0 * approximation.hierarchy.run_count, 0.0  # in evaluations
        self._evaluations = 0
        self.stop_reason: str | None = None
        axes = approximation.models.levels.axes
        if any(axis.has(1) for axis in axes):
            approximation.extrapolation = Extrapolation(approximation.models.levels, options.orders(len(axes)))
            if not any(axis.has(HORIZON + 2) for axis in axes):
                self._baseline = Baseline(
                    approximation, tuple(len(axis.values) - 1 for axis in axes), self._validation, options.explore
                )
        self._restart()

    def _restart(self) -> None:
        state = self._approximation
        self._queue = LookAhead(state, state.main, self._options.explore)
        self._queue.rank()
        self._watch = LevelWatch(state, self._queue, self._baseline) if state.extrapolation else None

    def withdraw(self, nodes: list[int]) -> None:
        self._queue.withdraw(nodes)

    def select(self, count: int, work: float) -> Plan | None:
        extras, self._asked = self._asked, ()
        if self._is_confirming:
            return Plan([], extras)
        extras += self._validation.due() if self._options.explore else ()
        extras += self._baseline.select(count, work) if self._baseline else ()
        if extras and extras[-1].is_node:
            return Plan([], extras)
        nodes = self._watch.select(work) if self._watch else []
        chosen = self._queue.select(count, work)
        return None if chosen is None and not nodes and not extras else Plan(nodes + (chosen or []), extras)

    def update(self, done: list[int], evaluations: int, work: float) -> None:
        self._evaluations = evaluations
        self._queue.rank()
        if self._answer is not None:
            self._advance()
        self._review_levels(work)
        if self._check or self.stop_reason:
            return
        if self._may_have_reached_tol():
            self._is_confirming, self._check = True, self._confirm(work)
        elif self._validation.probes and self._options.explore and evaluations >= self._next_search:
            self._check = self._search_periodically()
        if self._check:
            self._advance()

    def _advance(self) -> None:
        assert self._check
        values, self._answer = self._answer, None
        try:
            position, points = next(self._check) if values is None else self._check.send(values)
            self._asked = (Extra(position, points, self._take_answer),)
        except StopIteration:
            self._end_check()

    def _take_answer(self, values: Array) -> None:
        self._answer = values

    def _end_check(self) -> None:
        self._check, self._asked, self._is_confirming = None, (), False

    def _review_levels(self, work: float) -> None:
        state = self._approximation
        while self._watch and (drop := self._watch.review(work)):
            state.drop(*drop)
            self._validation.probes = [
                probe for probe in self._validation.probes if min(np.subtract(probe[0], drop.origin)) >= 0
            ]
            if self._baseline and self._baseline.finest == drop.origin:
                self._baseline = None
            self._end_check()
            self._restart()

    def _search_periodically(self) -> Check[None]:
        """Look for blind spots whenever the number of runs has doubled."""
        self._next_search = 2.0 * self._evaluations
        # A search takes several runs of the model that it begins with, so it is not the finest.
        probes = [probe for probe in self._validation.probes if probe[0] == self._approximation.hierarchy.origin]
        if probes and not self._queue.is_pursuing and (yield from self._find_blind_spot(probes)):
            self._next_search = 1.25 * self._evaluations  # where there was one, there may be more

    def _find_blind_spot(self, probes: list[Probe]) -> Check[bool]:
        state = self._approximation
        residuals = residuals_at(state, probes)
        state.note_observed_error(rms(residuals))
        expected = state.forecast.error + 100 * state.forecast.round_off
        spot = yield from self._validation.locate(probes, residuals * state.steering, expected, state.hierarchy.origin)
        if spot:
            self._pursue(spot)
        return spot is not None

    def _pursue(self, spot: BlindSpot) -> None:
        """Ask for the smallest tensor grid in the spot's variables that has not been run."""
        hierarchy = self._approximation.hierarchy
        steps = np.subtract(spot.position, hierarchy.origin).astype(int).tolist()
        settings = [(hierarchy.d + setting, step) for setting, step in enumerate(steps) if step]
        tops = {axis: len(self._approximation.inputs.rules[axis].counts) - 1 for axis in spot.variables}
        for level in range(1, max(*tops.values(), 1) + 1):
            index = (*((axis, min(level, top)) for axis, top in tops.items() if top), *settings)
            if not hierarchy.has_run(hierarchy.find(index)):
                self._queue.pursue(index)
                return

    def _may_have_reached_tol(self) -> bool:
        if self._options.tol is None or self._evaluations < self._next_confirmation or self._queue.is_pursuing:
            return False
        forecast = self._approximation.forecast
        allowed = np.maximum(self._options.tol * forecast.spread, 10 * forecast.round_off)
        return bool(np.all(self._approximation.attainable_error() * self._approximation.steering <= allowed))

    def _confirm(self, work: float) -> Check[None]:
        """Stop only if a fine model agrees with the surrogate at points that it has never seen."""
        state, validation = self._approximation, self._validation
        assert self._options.tol is not None
        self._next_confirmation = 1.1 * self._evaluations
        _, expansion, correction = state.assess()
        deviation = np.linalg.norm(expansion.coefficients[1:], axis=0)
        allowed = np.maximum(self._options.tol * deviation, 100 * state.forecast.round_off)
        allowed = np.where(state.steering, allowed, np.inf)
        if (correction[-1] * state.attainable_error() > allowed).any():
            return
        if state.skipped:  # the runs would only show the known gap
            self.stop_reason = "tol, unconfirmed after failed runs"
            return
        if not validation.probes or (rms(residuals_at(state, validation.probes)) <= allowed).all():
            fresh = yield from validation.probe(self._finest_affordable(work), CONFIRMING_RUNS)
            if not fresh:
                self.stop_reason = "tol, unconfirmed after failed runs"
                return
            residuals = residuals_at(state, validation.probes)
            if (np.maximum(rms(residuals[-fresh:]), rms(residuals)) <= allowed).all():
                self.stop_reason = "tol"
                return
        yield from self._find_blind_spot(list(validation.probes))

    def _finest_affordable(self, work: float) -> Position:
        """The finest level run on each axis, lowered until confirming costs no more than the build has.

        It is at least the third level, as two levels can agree by chance.
        """
        state = self._approximation
        finest = []
        for setting, axis in enumerate(state.models.levels.axes):
            top = max(position[setting] for position in state.numbers)
            finest.append(2 if top < 2 and axis.has(2) else top)
        while max(finest, default=0) > 2 and CONFIRMING_RUNS * state.costs(tuple(finest)) > work:
            finest[finest.index(max(finest))] -= 1
        return tuple(finest)
