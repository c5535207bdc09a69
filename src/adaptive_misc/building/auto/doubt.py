"""Watch the grid at little cost, and say for which outputs a fit is worth its time."""

import math

import numpy as np

from adaptive_misc.aliases import Array, BoolArray
from adaptive_misc.building.auto.verdict import FEW_MODELS, ROUGH, GridState, Trial
from adaptive_misc.building.ledger import Ledger
from adaptive_misc.collocation.default.engine import GridEngine
from adaptive_misc.regression.engine import MANY
from adaptive_misc.regression.prior.candidates import rms
from adaptive_misc.regression.space import Space
from adaptive_misc.variables.levels import Costs, Levels, Position

FAST, STALLED = 1.25, 0.4  # as powers of the number of runs, at which the grid's error falls
UNSURE = 0.01  # of the deviation: a larger error may come from nodes far out in a tail, or from unlike models
JUDGES, JUDGES_SHARE = 4, 0.15  # runs off the grid that a build with levels makes early, within a share of its work
EXACT = 1e-9  # of the deviation
AFFORDABLE = 2e7  # inputs times runs squared: a fit of this size takes seconds
DEAR = 1e8  # the same, of the runs that tune a prior: such a fit takes minutes
BLIND = 10.0  # times its forecast: the error at which the grid looks for what it has missed


class Convergence:
    """Errors (q,) over their outputs' deviations, as the runs grow."""

    def __init__(self) -> None:
        self._past: list[tuple[int, Array]] = []

    def rate(self, runs: int, error: Array, span: float, *, remember: bool = False) -> Array:
        """The power (q,) of the runs at which it fell since they were `span` times fewer. Infinite if not known."""
        error, earlier = np.clip(error, 1e-100, 1e100), [each for each in self._past if span * each[0] <= runs]
        if remember:
            self._past.append((runs, np.minimum(error, 1.0)))
        if not earlier:
            return np.full(len(error), np.inf)
        return np.log(earlier[-1][1] / error) / math.log(runs / earlier[-1][0])


class Doubt:
    def __init__(self, space: Space, levels: Levels, costs: Costs, ledger: Ledger) -> None:
        self._space, self._inputs, self._costs, self._ledger = space, space.varying, costs, ledger
        sizes = (sum(map(axis.has, range(FEW_MODELS + 1))) for axis in levels.axes)
        self.models = math.prod(sizes)  # counted no further than a few
        self._whole = Convergence()  # of the grid's error
        self._coarse: dict[Position, Convergence] = {}  # of its error on each coarsest model

    def state(self, grid: GridEngine, steering: BoolArray | bool) -> GridState:
        """The interpolant against all runs off the grid. `steering` (q,) are the outputs that guide it."""
        runs = self._ledger.runs()
        result, (positions, points, _, _) = grid.result(), grid.probes()
        for position, point in zip(positions, points, strict=True):
            self._ledger.mark_probe(position, point)
        residuals, error = {}, result.error_estimates[-1]
        for position, (z, y) in runs.items():
            rows = np.flatnonzero(self._ledger.off_grid(position) & ~np.isnan(y[:, 0]))[-MANY:]
            if len(rows) and all(np.greater_equal(position, grid.origin)):
                residuals[position] = np.full(y.shape, np.nan)
                residuals[position][rows] = grid.residuals(position, z[rows], y[rows])
        if residuals:
            seen = np.concatenate([each[~np.isnan(each[:, 0])] for each in residuals.values()])
            size = np.abs(seen).max(axis=0) + 1e-300
            error = np.maximum(error, size * rms(seen / size))
        deviation = np.linalg.norm(result.expansion.coefficients[1:], axis=0)
        coarsest = error
        if len(runs) > 1:
            seen = residuals.get(grid.origin, np.zeros((1, len(error))))
            coarsest = rms(seen[~np.isnan(seen[:, 0])])
        is_blind = steering & (error > BLIND * grid.relative_error() * deviation)
        return GridState(result.error_estimates[-1], error, coarsest, deviation, is_blind, residuals)

    def outputs(self, state: GridState, origin: Position, *, remember: bool) -> BoolArray:
        """The outputs (q,) for which a regression might do better than the grid, whose coarsest model is `origin`."""
        count, error, runs = self._ledger.evaluations, state.relative_error, self._ledger.runs()
        if not state.judges or count < self._inputs + 8:
            return np.zeros(len(error), dtype=bool)
        # The error stalls by chance over one doubling of the runs, but seldom over two.
        span = 3.5 if self._inputs * min(count, MANY) ** 2 > DEAR else 1.8
        rate = self._whole.rate(count, error, span, remember=remember)
        is_cheap = self._inputs * count**2 <= AFFORDABLE and count <= MANY and self.models <= FEW_MODELS
        # A doubt that later steps would not share might give fewer runs a better surrogate than more runs get.
        slow = FAST if is_cheap and remember else STALLED
        if len(runs) == 1:
            doubted = (rate < slow) | (is_cheap & (error > (UNSURE if self._space.has_tails else ROUGH)))
        else:
            # Much of the error is the levels'. Whether the model is smooth shows on the coarsest.
            coarse, roughness = len(runs[origin][0]), state.roughness
            own = self._coarse.setdefault(origin, Convergence()).rate(coarse, roughness, span, remember=remember)
            doubted = (rate < FAST) & (own < slow) & (roughness > error / 2)
            doubted = (doubted | (roughness > ROUGH)) & (coarse >= 2 * self._inputs + 10)
            doubted |= is_cheap & (error > UNSURE)
            doubted |= self._whole.rate(count, error, span=5.0) < STALLED / 2
        return doubted & (error > EXACT)

    def lacking_judges(self, state: GridState, origin: Position) -> int:
        """How many runs off the grid to make now. The grid makes few, and with many inputs it makes them late."""
        if self._ledger.evaluations < self._inputs + 8:
            return 0
        if len(self._ledger.models) > 1 and JUDGES * self._costs(origin) <= JUDGES_SHARE * self._ledger.work:
            return JUDGES * (state.judges < JUDGES)
        return 2 * (not state.judges)

    def trial(self) -> Trial:
        runs_on_grid = self._ledger.evaluations - self._ledger.off_grid_count
        if self._ledger.evaluations > MANY:
            return Trial.RENEWED
        if runs_on_grid < self._inputs + min(self._inputs + 14, 20):
            return Trial.BEGUN
        return Trial.OPEN if runs_on_grid < 10 * self._inputs + 20 or len(self._ledger.models) > 1 else Trial.OVER
