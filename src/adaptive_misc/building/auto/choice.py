"""Which engine makes the next step, and when a build has done what it can.

Under `method="auto"` the grid goes first. While its error falls fast nothing else happens. When it does not, all
runs are fitted too, and a verdict says for each output what stands for it and where its next runs go.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.building.auto import round_off
from adaptive_misc.building.auto.doubt import EXACT, JUDGES, Doubt
from adaptive_misc.building.auto.tolerance import Tolerance
from adaptive_misc.building.auto.verdict import PRECISE, Verdict, judge
from adaptive_misc.building.ledger import Ledger
from adaptive_misc.building.options import Options
from adaptive_misc.collocation.default.engine import GridEngine
from adaptive_misc.regression.engine import MANY, RegressionEngine, Spare
from adaptive_misc.surrogate.record import Validation
from adaptive_misc.variables.distributions import Marginal
from adaptive_misc.variables.levels import Costs, Levels, Position

GROWTH, LARGE_GROWTH = 0.25, 0.5  # of the work, in one step of regression
BLANK_SHARE = 0.25  # of the work, for an output that shows nothing while others do: it may be rough, and not noise


@dataclass(frozen=True)
class Entry:
    """The state after a step, as far as the history needs it. A verdict holds until the next."""

    grid_step: int
    verdict: Verdict | None


class Choice:
    def __init__(
        self, marginals: Mapping[str, Marginal], levels: Levels, costs: Costs, options: Options, ledger: Ledger
    ) -> None:
        self._options, self._ledger = options, ledger
        self._is_finite = all(marginal.measure.atoms is not None for marginal in marginals.values())
        self.grid = None if options.method == "regression" else GridEngine(marginals, levels, costs, options)
        self.regression = RegressionEngine(marginals, levels, costs, options.orders(len(levels.axes)))
        self._origin: Position = (0,) * len(levels.axes)
        self._doubt = Doubt(self.regression.space, levels, costs, ledger)
        self._tolerance = options.tol and Tolerance(options.tol, self.regression.space.varying, ledger)
        self._grid_end: str | None = None if self.grid else "no grid"
        self.verdict: Verdict | None = None
        self.stop_reason: str | None = None
        self.is_scattering = False  # in the open step
        self._has_failures = False
        self._judges_wanted = 0
        self._steering: BoolArray | bool = True
        self._share = 0.0 if self.grid else 1.0
        self._work_by_kind = [0.0, 0.0]  # on the grid and off it, since the share was set
        self._work = 0.0
        self._next_look = self._judged_at = 0.0  # in evaluations

    def propose(self) -> dict[Position, Array] | None:
        """The next points (n, d) of each model, or None when nothing is left to run."""
        ledger, (on_grid, off_grid) = self._ledger, self._work_by_kind
        if count := self._judges_wanted:
            self._judges_wanted, self.is_scattering = 0, True
            count = int(
                min(max(count, self._options.batch), (self._options.max_evaluations or math.inf) - ledger.evaluations)
            )
            if len(points := self.regression.spread(ledger.runs(), self._coarsest(), count)):
                return {self._coarsest(): points}
        self.is_scattering = bool(self._grid_end) or (
            self._share > 0 and off_grid <= self._share * (on_grid + off_grid)
        )
        if not self.is_scattering:
            assert self.grid
            if (proposed := self.grid.propose(ledger.evaluations, ledger.work)) is not None:
                return proposed
            self._grid_end, self.is_scattering = "no index left", True
            if not self._options.may_switch or self._is_exhausted:
                return None
            if not self._has_failures and (self._doubt.state(self.grid, self._steering).relative_error < EXACT).all():
                return None
        if proposed := self._scattered():
            return proposed
        self._share = 0.0  # every point has been run, so the grid can finish for nothing
        return None if self._grid_end else self.propose()

    def restart(self, failed: Mapping[Position, Array]) -> dict[Position, Array] | None:
        """Points elsewhere, after all runs so far have failed at these (n, d). The grid has lost its centre."""
        self.grid, self._grid_end, self.is_scattering = None, "no grid", True
        runs = {position: (z, z[:, :0]) for position, z in failed.items()}
        points = self.regression.spread(runs, self._origin, max(self._options.batch, JUDGES))
        return {self._origin: points} if len(points) else None

    @property
    def _is_exhausted(self) -> bool:
        """Whether the grid holds every point of inputs that are all discrete. Then it is exact."""
        return self._is_finite and self._grid_end == "no index left" and not self._has_failures

    def _coarsest(self) -> Position:
        return self.grid.origin if self.grid and self.grid.step else self._origin

    def _scattered(self) -> dict[Position, Array]:
        options, ledger, verdict = self._options, self._ledger, self.verdict
        if ledger.evaluations and not (verdict and verdict.fits):
            verdict = self._judged(remember=True, is_forced=True)
        fits = [fit for fit in verdict.fits if verdict.scattered_share[fit.outputs].any()] if verdict else []
        growth = (GROWTH if ledger.evaluations < MANY else LARGE_GROWTH) * (self._share or 1.0)
        spare = Spare(
            (options.max_work or math.inf) - ledger.work, (options.max_evaluations or math.inf) - ledger.evaluations
        )
        fits = fits or (list(verdict.fits) if verdict else [])
        return self.regression.propose(ledger.runs(), fits, max(options.batch, 2), growth, spare)

    def accept(self, values: Mapping[Position, Array], *, any_failed: bool) -> Entry:
        """Take in a step whose runs are in the ledger. `values` (n, q) are those of the proposed points."""
        ledger, grid, is_due = self._ledger, self.grid, self.is_scattering
        self._work_by_kind[self.is_scattering] += ledger.work - self._work
        self._work = ledger.work
        is_due |= any_failed and not self._has_failures
        self._has_failures |= any_failed
        if grid and not self.is_scattering:
            if not grid.step and np.isnan(next(iter(values.values()))[0, 0]):  # without its centre there is no grid
                self.grid, grid, self._grid_end, is_due = None, None, "no grid", True
            else:
                grid.accept(values, ledger.evaluations, ledger.work)
                self._grid_end = grid.stop_reason
                is_due |= bool(self._grid_end)
        if self._options.is_algorithm_1:
            self.stop_reason = self._grid_end
        elif is_due or ledger.evaluations >= self._next_look:
            self._next_look = ledger.evaluations * (1.4 if ledger.evaluations < MANY else 2.0)
            self._look()
        return Entry(grid.step if grid else 0, self.verdict)

    def _look(self) -> None:
        if (grid := self.grid) and not self._options.may_switch:
            self.stop_reason = self._grid_end
            if len(grid.relative_error()) == 1:  # a single output steers whatever it is
                return
        runs = self._ledger.runs()
        varies = ~round_off.is_residue(runs)
        if self._options.may_switch or not grid:
            verdict = self.verdict = self._judged(remember=True)
            self._judged_at = self._ledger.evaluations
            varies &= verdict.is_informative
            if self._tolerance:
                is_confirmed = self._steering & (self._grid_end == "tol")
                self.stop_reason = self._tolerance.stop_reason(verdict, is_confirmed, round_off.is_constant(runs))
            shares = verdict.scattered_share[varies] if varies.any() else verdict.scattered_share
            share = float(shares.max() if np.ptp(shares) == 0 else 0.5)
            share = max(share, BLANK_SHARE * (not verdict.is_informative.all()))
            if share != self._share:
                self._share, self._work_by_kind = share, [0.0, 0.0]
            varies &= verdict.scattered_share < 1
        if grid and grid.step and varies.any() and not self._grid_end:
            self._steering = varies
            grid.steer(varies)

    def final_verdict(self) -> Verdict | None:
        """The verdict on all runs so far. It changes nothing that the build does later."""
        if (self.grid and not self._options.may_switch) or self._is_exhausted:
            return None
        return self.verdict if self._judged_at == self._ledger.evaluations else self._judged(remember=False)

    def _judged(self, *, remember: bool, is_forced: bool = False) -> Verdict:
        runs = self._ledger.runs()
        constant = round_off.is_constant(runs)
        state = self._doubt.state(self.grid, self._steering) if self.grid and self.grid.step else None
        examined = np.ones(len(constant), dtype=bool)
        if state and not is_forced:
            if self._has_failures:
                examined = state.relative_error > EXACT
            else:
                examined = self._doubt.outputs(state, self._coarsest(), remember=remember) & (self._grid_end != "tol")
            if self.verdict:  # once fitted, an output stays so until the grid has won it back
                examined |= self.verdict.uses_fit | (self.verdict.scattered_share > 0)
            examined &= ~constant
            if remember:
                self._judges_wanted = self._doubt.lacking_judges(state, self._coarsest())
        fits = self.regression.fit(runs, np.flatnonzero(examined), remember=remember) if examined.any() else []
        trial, is_pair = self._doubt.trial(), self._doubt.models == 2
        verdict = judge(state, fits, len(constant), trial, has_gaps=self._has_failures, is_pair=is_pair)
        verdict.is_informative[constant] = True
        if self.grid and not state:  # runs were given: the grid starts only where they show a smooth model
            verdict.scattered_share[(verdict.relative_error < PRECISE) & ~verdict.is_noisy | constant] = 0.0
        return verdict

    def probe_validation(self) -> Validation | None:
        """The grid's own runs at random points, beside its predictions (n, q)."""
        assert self.grid
        _, _, values, residuals = self.grid.probes()
        return Validation(values, values - residuals) if len(values) else None

    def relative_error(self) -> float:
        """The worst output's estimated error over its deviation. It costs next to nothing."""
        errors = self.grid.relative_error() if self.grid and self.grid.step else np.zeros(1)
        if verdict := self.verdict:
            errors = np.where(verdict.uses_fit, verdict.relative_error, errors)
            errors = errors[verdict.is_informative] if verdict.is_informative.any() else errors
        return float(errors.max())
