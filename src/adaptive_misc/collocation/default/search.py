"""What to run next, and when `tol` is met: by the paper's Algorithm 1, or by the library's default."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.collocation.default.approximation import Approximation
from adaptive_misc.collocation.default.audit import Audit, BlindSpot, Check, Extra, Probe, rms
from adaptive_misc.collocation.default.level_watch import LevelWatch
from adaptive_misc.collocation.default.levels.extrapolation import HORIZON, Extrapolation
from adaptive_misc.collocation.default.lookahead import LookAhead
from adaptive_misc.collocation.default.options import SearchOptions
from adaptive_misc.collocation.default.race import Race
from adaptive_misc.collocation.greedy import Greedy
from adaptive_misc.collocation.indicators import Moments, Surplus
from adaptive_misc.variables.levels import Position

CONFIRMING_RUNS = 4
MOST_PROBES = 48


class Plan(NamedTuple):
    """What a step runs."""

    nodes: list[int]  # of the approximation's hierarchy
    extras: tuple[Extra, ...] = ()


class Search(Protocol):
    """Made after step 1, which runs the zero index and its forward neighbours."""

    stop_reason: str | None

    def select(self, evaluations: int, work: float) -> Plan | None:
        """The next step, or None when no index is left."""

    def update(self, done: list[int], evaluations: int, work: float) -> None:
        """Take in a finished step."""

    def probes(self) -> list[list[Probe]]:
        """The runs at random points, in groups that each show the error."""


class PaperSearch:
    def __init__(self, approximation: Approximation, options: SearchOptions) -> None:
        hierarchy = approximation.hierarchy
        indicator = Moments(hierarchy, options.kappa) if options.indicator == "moments" else Surplus(hierarchy)
        self._greedy = Greedy(hierarchy, approximation.costs, indicator)
        self._options = options
        self.stop_reason: str | None = None

    def select(self, evaluations: int, work: float) -> Plan | None:
        nodes = self._greedy.select(int(self._options.batch))
        return None if nodes is None else Plan(nodes)

    def update(self, done: list[int], evaluations: int, work: float) -> None:
        self._greedy.score(done)
        if self._options.tol is not None and self._greedy.is_below(self._options.tol):
            self.stop_reason = "tol"

    def probes(self) -> list[list[Probe]]:
        return []


class DefaultSearch:
    """Refinement by forecast, checked by runs off the grid, on the levels that help."""

    def __init__(self, approximation: Approximation, options: SearchOptions) -> None:
        self._approximation = approximation
        self._options = options
        self._audit = Audit(approximation)
        self._check: Check[None] | None = None
        self._asked: tuple[Extra, ...] = ()  # by the check
        self._answer: Array | None = None
        self._race: Race | None = None
        self._is_confirming = False
        self._next_audit = self._next_confirmation = 0.0  # in evaluations
        self._evaluations = 0
        self.stop_reason: str | None = None
        axes = approximation.models.levels.axes
        if any(axis.has(1) for axis in axes):
            approximation.extrapolation = Extrapolation(approximation.models.levels, options.orders(len(axes)))
            if not any(axis.has(HORIZON + 2) for axis in axes):
                self._race = Race(approximation, tuple(len(axis.values) - 1 for axis in axes), options)
        self._restart()

    def _restart(self) -> None:
        state = self._approximation
        self._queue = LookAhead(state, state.main, self._options.explore)
        self._queue.rank()
        self._watch = LevelWatch(state, self._queue, self._race) if state.extrapolation else None

    def probes(self) -> list[list[Probe]]:
        return [group for group in (self._audit.probes, self._race and self._race.probes) if group]

    def select(self, evaluations: int, work: float) -> Plan | None:
        options, extras = self._options, self._asked
        if self._is_confirming:
            return Plan([], extras)
        spare_work = (options.max_work or math.inf) - work
        spare_runs = (options.max_evaluations or math.inf) - evaluations - sum([len(each.points) for each in extras])
        if self._race and (extra := self._race.select(work, spare_work, spare_runs)):
            extras += (extra,)
            if extra.is_urgent:
                return Plan([], extras)
        nodes = self._watch.select(work) if self._watch else []
        chosen = self._queue.select(options.batch, work, spare_work, spare_runs - len(nodes))
        return None if chosen is None and not nodes and not extras else Plan(nodes + (chosen or []), extras)

    def update(self, done: list[int], evaluations: int, work: float) -> None:
        self._evaluations = evaluations
        self._queue.rank()
        if self._check:
            self._advance(self._answer)
        self._review_levels(work)
        if self._check or self.stop_reason:
            return
        if self._may_have_reached_tol():
            self._is_confirming, self._check = True, self._confirm(work)
        elif self._options.explore and evaluations >= self._next_audit:
            self._check = self._audit_periodically()
        if self._check:
            self._advance(None)

    def _advance(self, values: Array | None) -> None:
        assert self._check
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
        while self._watch and (verdict := self._watch.review(work)):
            state.drop(*verdict)
            self._audit.probes = [
                probe for probe in self._audit.probes if min(np.subtract(probe[0], verdict.origin)) >= 0
            ]
            if self._race and self._race.finest == verdict.origin:
                self._audit.probes += self._race.probes
                self._race = None
            self._end_check()
            self._restart()

    def _audit_periodically(self) -> Check[None]:
        """Look for blind spots whenever the number of runs has doubled."""
        is_first, self._next_audit = not self._next_audit, 2.0 * self._evaluations
        if is_first:
            return
        if len(self._audit.probes) < MOST_PROBES:
            count = min(max(1, self._evaluations // 100), 8)
            yield from self._audit.probe(self._approximation.hierarchy.origin, count)
        if (
            self._audit.probes
            and not self._queue.is_pursuing
            and (yield from self._find_blind_spot(self._audit.residuals()))
        ):
            self._next_audit = 1.25 * self._evaluations  # where there was one, there may be more

    def _find_blind_spot(self, residuals: Array) -> Check[bool]:
        state = self._approximation
        state.note_observed_error(rms(residuals))
        expected = state.forecast.error + 100 * state.forecast.round_off
        spot = yield from self._audit.locate(residuals * state.steering, expected, state.hierarchy.origin)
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
        state, audit = self._approximation, self._audit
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
        if not audit.probes or (rms(audit.residuals()) <= allowed).all():
            fresh = yield from audit.probe(self._finest_affordable(work), CONFIRMING_RUNS)
            if not fresh:
                self.stop_reason = "tol, unconfirmed after failed runs"
                return
            residuals = audit.residuals()
            if (np.maximum(rms(residuals[-fresh:]), rms(residuals)) <= allowed).all():
                self.stop_reason = "tol"
                return
        yield from self._find_blind_spot(audit.residuals())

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
