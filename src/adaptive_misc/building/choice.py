"""Which engine makes the next step, and when a build has done what it can.

Under `method="auto"` the grid goes first. While its error falls fast nothing else happens. When it does not, all
runs are fitted too, and a verdict says for each output what stands for it and where its next runs go.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.building import round_off
from adaptive_misc.building.ledger import Ledger
from adaptive_misc.building.options import Options
from adaptive_misc.building.verdict import FEW_MODELS, PRECISE, ROUGH, GridState, Trial, Verdict, judge
from adaptive_misc.collocation.default.engine import GridEngine
from adaptive_misc.regression.engine import MANY, RegressionEngine, Spare
from adaptive_misc.regression.ladder import Runs
from adaptive_misc.regression.prior.candidates import rms
from adaptive_misc.surrogate.record import Validation
from adaptive_misc.variables.distributions import Marginal
from adaptive_misc.variables.levels import Costs, Levels, Position

FAST, STALLED = 1.25, 0.4  # as powers of the number of runs, at which the grid's error falls
UNSURE = 0.01  # of the deviation: a larger error may come from nodes far out in a tail, or from unlike models
JUDGES, JUDGES_SHARE = 4, 0.15  # runs off the grid that a build with levels makes early, within a share of its work
EXACT = 1e-9  # of the deviation
AFFORDABLE = 2e7  # inputs times runs squared: a fit of this size takes seconds
BLIND = 10.0  # times its forecast: the error at which the grid looks for what it has missed
GROWTH, LARGE_GROWTH = 0.25, 0.5  # of the work, in one step of regression
BLANK_SHARE = 0.25  # of the work, for an output that shows nothing while others do: it may be rough, and not noise
CONFIRMING_RUNS = 6


@dataclass(frozen=True)
class Entry:
    """The state after a step, as far as the history needs it. A verdict holds until the next."""

    grid_step: int
    verdict: Verdict | None


class Convergence:
    """Errors (q,) over their outputs' deviations, as the runs grow."""

    def __init__(self) -> None:
        self._past: list[tuple[int, Array]] = []

    def rate(self, runs: int, error: Array, span: float = 1.8, *, remember: bool = False) -> Array:
        """The power (q,) of the runs at which it fell since they were `span` times fewer. Infinite if not known."""
        error, earlier = np.clip(error, 1e-100, 1e100), [each for each in self._past if span * each[0] <= runs]
        if remember:
            self._past.append((runs, np.minimum(error, 1.0)))
        if not earlier:
            return np.full(len(error), np.inf)
        return np.log(earlier[-1][1] / error) / math.log(runs / earlier[-1][0])


class Choice:
    def __init__(
        self, marginals: Mapping[str, Marginal], levels: Levels, costs: Costs, options: Options, ledger: Ledger
    ) -> None:
        self._options, self._ledger, self._costs = options, ledger, costs
        self._inputs = sum(marginal.lower < marginal.upper for marginal in marginals.values())
        self._is_finite = all(marginal.measure.atoms is not None for marginal in marginals.values())
        self.grid = None if options.method == "regression" else GridEngine(marginals, levels, costs, options)
        self.regression = RegressionEngine(marginals, levels, costs, options.may_extrapolate(len(levels.axes)))
        self._origin: Position = (0,) * len(levels.axes)
        sizes = (sum(map(axis.has, range(FEW_MODELS + 1))) for axis in levels.axes)
        self._has_few_models = math.prod(sizes) <= FEW_MODELS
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
        self._whole = Convergence()  # of the grid's error
        self._coarse: dict[Position, Convergence] = {}  # of its error on each coarsest model
        self._noises: list[tuple[int, Array]] = []  # evaluations, and the noise then

    def propose(self) -> dict[Position, Array] | None:
        """The next points (n, d) of each model, or None when nothing is left to run."""
        ledger, (on_grid, off_grid) = self._ledger, self._work_by_kind
        if count := self._judges_wanted:
            self._judges_wanted, self.is_scattering = 0, True
            count = int(min(count, (self._options.max_evaluations or math.inf) - ledger.evaluations))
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
            if not self._has_failures and (self._grid_state(ledger.runs()).relative_error < EXACT).all():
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
            self._decide_stop(verdict, round_off.is_constant(runs))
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
        ledger, runs = self._ledger, self._ledger.runs()
        constant = round_off.is_constant(runs)
        state = self._grid_state(runs) if self.grid and self.grid.step else None
        examined = np.ones(len(constant), dtype=bool)
        if state and not is_forced:
            examined = self._in_doubt(state, runs, remember=remember) & ~constant
            if remember:
                self._judges_wanted = self._lacking_judges(state)
        fits = self.regression.fit(runs, np.flatnonzero(examined), remember=remember) if examined.any() else []
        on_grid = ledger.evaluations - ledger.off_grid_count
        verdict = judge(state, fits, len(constant), self._trial(on_grid), has_gaps=self._has_failures)
        verdict.is_informative[constant] = True
        if self.grid and not state:  # runs were given: the grid starts only where they show a smooth model
            verdict.scattered_share[(verdict.relative_error < PRECISE) & ~verdict.is_noisy | constant] = 0.0
        return verdict

    def _trial(self, runs_on_grid: int) -> Trial:
        if self._ledger.evaluations > MANY:
            return Trial.RENEWED
        if runs_on_grid < self._inputs + min(self._inputs + 14, 20):
            return Trial.BEGUN
        return Trial.OPEN if runs_on_grid < 10 * self._inputs + 20 or len(self._ledger.models) > 1 else Trial.OVER

    def _lacking_judges(self, state: GridState) -> int:
        """The grid makes few runs at random points, and with many inputs it makes them late."""
        if self._ledger.evaluations < self._inputs + 8:
            return 0
        if len(self._ledger.models) > 1 and JUDGES * self._costs(self._coarsest()) <= JUDGES_SHARE * self._ledger.work:
            return JUDGES * (state.judges < JUDGES)
        return 2 * (not state.judges)

    def _grid_state(self, runs: Runs) -> GridState:
        assert self.grid
        result, (positions, points, _, _) = self.grid.result(), self.grid.probes()
        for position, point in zip(positions, points, strict=True):
            self._ledger.mark_probe(position, point)
        residuals, error = {}, result.error_estimates[-1]
        for position, (z, y) in runs.items():
            rows = np.flatnonzero(self._ledger.off_grid(position) & ~np.isnan(y[:, 0]))[-MANY:]
            if len(rows) and all(np.greater_equal(position, self.grid.origin)):
                residuals[position] = np.full(y.shape, np.nan)
                residuals[position][rows] = self.grid.residuals(position, z[rows], y[rows])
        if residuals:
            seen = np.concatenate([each[~np.isnan(each[:, 0])] for each in residuals.values()])
            size = np.abs(seen).max(axis=0) + 1e-300
            error = np.maximum(error, size * rms(seen / size))
        deviation = np.linalg.norm(result.expansion.coefficients[1:], axis=0)
        coarsest = error
        if len(runs) > 1:
            seen = residuals.get(self.grid.origin, np.zeros((1, len(error))))
            coarsest = rms(seen[~np.isnan(seen[:, 0])])
        is_blind = self._steering & (error > BLIND * self.grid.relative_error() * deviation)
        return GridState(result.error_estimates[-1], error, coarsest, deviation, is_blind, residuals)

    def _in_doubt(self, state: GridState, runs: Runs, *, remember: bool) -> BoolArray:
        """The outputs (q,) for which a regression might do better than the grid."""
        count, error, verdict, origin = self._ledger.evaluations, state.relative_error, self.verdict, self._coarsest()
        held = verdict.uses_fit | (verdict.scattered_share > 0) if verdict else np.zeros(len(error), dtype=bool)
        if self._has_failures:
            return held | (error > EXACT)
        if not state.judges or count < self._inputs + 8:
            return held
        rate = self._whole.rate(count, error, remember=remember)
        is_cheap = self._inputs * count**2 <= AFFORDABLE and count <= MANY and self._has_few_models
        # A doubt that later steps would not share might give fewer runs a better surrogate than more runs get.
        slow = FAST if is_cheap and remember else STALLED
        if len(runs) == 1:
            doubted = (rate < slow) | (is_cheap & (error > (UNSURE if self.regression.space.has_tails else ROUGH)))
        else:
            # Much of the error is the levels'. Whether the model is smooth shows on the coarsest.
            coarse, roughness = len(runs[origin][0]), state.roughness
            own = self._coarse.setdefault(origin, Convergence()).rate(coarse, roughness, remember=remember)
            doubted = (rate < FAST) & (own < slow) & (roughness > error / 2)
            doubted = (doubted | (roughness > ROUGH)) & (coarse >= 2 * self._inputs + 10)
            doubted |= is_cheap & (error > UNSURE)
            doubted |= self._whole.rate(count, error, span=5.0) < STALLED / 2
        return held | (doubted & (error > EXACT) & (self._grid_end != "tol"))

    def _decide_stop(self, verdict: Verdict, constant: BoolArray) -> None:
        """With `tol`: end when each output has met it, or cannot."""
        tol, count = self._options.tol, self._ledger.evaluations
        if tol is None:
            return
        is_met = constant | (self._steering & (self._grid_end == "tol"))
        if verdict.fits and self._ledger.off_grid_count >= CONFIRMING_RUNS:
            is_met |= verdict.relative_error <= tol
        # Noise stays as the runs double. Detail that they have yet to resolve does not.
        noise = verdict.noise * (verdict.is_noisy & (verdict.noise > tol * verdict.deviation))
        enough = count >= np.where(verdict.is_informative, 30 + 8 * self._inputs, 200 + 40 * self._inputs)
        earlier = next((then for runs, then in reversed(self._noises) if 1.8 * runs <= count), 0 * noise)
        self._noises.append((count, verdict.noise))
        is_hopeless = enough & (earlier > 0) & (noise > 0.75 * earlier)
        is_blank = ~verdict.is_informative & (verdict.is_informative & ~constant).any()
        if (is_met | is_hopeless | is_blank).all():
            self.stop_reason = "tol" if (is_met | is_blank).all() else "noise"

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
