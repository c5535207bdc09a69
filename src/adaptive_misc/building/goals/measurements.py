"""`goal=measurements`: runs, and their levels, go where the posterior lies.

A Gaussian process predicts the measured outputs, and its variance is added to their noise. So the posterior starts
wide and narrows as runs arrive (Kandasamy, Schneider and Póczos, 2015). Each run is the one that removes most of that
variance over the posterior for its cost (Cohn, 1996).
"""

from dataclasses import dataclass, replace

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.building.goals.chain import chain_of, is_endless
from adaptive_misc.building.goals.near_measurements import Data, Process, fit_process
from adaptive_misc.building.protocols import Overall, Problem, Requests, Review
from adaptive_misc.surrogate.laws.calibration import MOST_SHIFT, largest_shift, prior_of, rivals, starting_points
from adaptive_misc.surrogate.laws.local import NearMeasurements, Scaling, squared_distances
from adaptive_misc.surrogate.laws.measurements import Measurements
from adaptive_misc.surrogate.laws.revised import Revised
from adaptive_misc.surrogate.laws.sampler import descend, find_modes, tempered
from adaptive_misc.surrogate.laws.transport import even_normals
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.levels import Position

STARTS, STEPS, PARTICLES, MOVES = 16, 30, 256, 4  # a rough posterior is enough to place runs
MOST_RUNS = 300  # in a fit, whose time grows with their cube
GROWTH = 0.1  # of the runs so far are chosen from one fit
SETTLED = 0.1  # a shift of the posterior, in its standard deviations, that hardly matters
LOOKS = 5, 25  # runs for each input before a build may end: without a sign of another mode, and with one
CHECKS = 2  # runs of the finest model, since one cannot show that it has another slope than the coarser


@dataclass(frozen=True)
class _State:
    """What the runs say. `x` (p, k) has samples of the posterior's scores, and `modes` (m, k) its peaks."""

    models: list[Position]  # those of the chain that were run
    process: Process
    local: NearMeasurements
    x: Array
    modes: Array
    residuals: Array  # (p, c), at `x`
    variance: Array
    rivals: Array  # (r, d): inputs at which there may be another mode

    def shift(self, unseen: Array | float = 0.0) -> float:
        error = np.sqrt(self.variance.mean(axis=0) + unseen)
        return max(largest_shift(error, np.ones_like(error), self.residuals), error.max() / 3)


class MeasurementGoal:
    """Its error is how far the surrogate's error could move the posterior, in the posterior's standard deviations."""

    description = "a calibration to measurements"

    def __init__(self, measurements: Measurements, problem: Problem) -> None:
        self._problem, observed = problem, measurements.of(problem.outputs)
        self._outputs, places = observed.outputs
        # Repeated measurements say as much as their weighted mean.
        precision = np.bincount(places, observed.noise**-2.0)
        self._values = np.bincount(places, observed.values / observed.noise**2) / precision
        self._noise = precision**-0.5
        self._prior = prior_of(Revised.of(problem.law))
        free, marginals = self._prior.free, list(problem.marginals.values())
        plain = Scaling(free, tuple(marginals[k].coordinate for k in free), np.zeros(len(free)), np.ones(len(free)))
        t = plain(self._prior.inputs(self._spread(1024, 0)))
        self._scaling = replace(plain, centre=t.mean(axis=0), spread=np.where(t.std(axis=0) > 0, t.std(axis=0), 1.0))
        self._is_endless = is_endless(problem.levels)
        self._last: tuple[int, _State | None] = 0, None

    def _spread(self, count: int, seed: int) -> Array:
        return self._prior.forward(even_normals(count, len(self._prior.free), seed))

    def _finer(self, position: Position, runs: Runs) -> Position | None:
        """The next model of the chain, or past its end if a setting has no finest level."""
        chain, axes = chain_of(self._problem.levels, runs), self._problem.levels.axes
        later = [each for each in chain if (sum(each), each) > (sum(position), position)]
        beyond = tuple(entry + axis.has(entry + 1) for entry, axis in zip(position, axes, strict=True))
        return later[0] if later else beyond if self._is_endless else None

    def _state(self, runs: Runs) -> _State | None:
        """It depends on the runs alone. None until they are enough for a trend."""
        if self._last[0] != len(runs):
            self._last = len(runs), self._fitted(runs)
        return self._last[1]

    def _fitted(self, runs: Runs) -> _State | None:
        good = runs.select(~runs.failed)
        models = [each for each in chain_of(self._problem.levels, runs) if each in good.rows]
        if sum(len(good.rows[each]) for each in models) < len(self._prior.free) + 3:
            return None
        rows = np.concatenate([good.rows[each] for each in models])
        level = np.repeat(np.arange(len(models)), [len(good.rows[each]) for each in models])
        z, residuals = good.z[rows], (good.y[np.ix_(rows, self._outputs)] - self._values) / self._noise
        data = Data(self._scaling(z), level, residuals.clip(-1e50, 1e50))
        kept = np.sort(np.argsort(data.misfit, kind="stable")[: max(MOST_RUNS, 3 * len(self._prior.free))])
        process = fit_process(Data(data.t[kept], level[kept], data.residuals[kept]))
        # What finer models would change is taken to be as much as the last refinement did.
        steps = np.exp(process.settings.steps)
        unseen = process.amplitude * (steps[-1] if len(steps) and self._finer(models[-1], runs) else 0.0)
        growth = np.concatenate([data.least[-1:], np.exp(2 * process.settings.radius), np.exp(process.settings.power)])
        measured = self._outputs, self._values, self._noise
        local = NearMeasurements(*measured, self._scaling, process.kriging, unseen, np.ones(2), growth)

        def likelihood(points: Array) -> tuple[Array, Array]:
            found, variance = local.standardized(points)
            return found, np.sqrt(1 + variance)

        target = self._prior.times(likelihood)
        modes = find_modes(target, descend(target, starting_points(target, self._prior, z, STARTS), STEPS))
        x = tempered(target, modes, self._prior.forward, PARTICLES, MOVES)
        peaks = np.array([part.centre for part in modes.parts])
        state = _State(models, process, local, x, peaks, *local.standardized(self._prior.inputs(x)), z[:0])
        if state.shift() > MOST_SHIFT:
            return state
        # The variance in the likelihood hides a valley with few runs, so those are looked for without it.
        plain = self._prior.times(lambda points: (local.standardized(points)[0], None))
        ends = self._prior.inputs(descend(plain, starting_points(plain, self._prior, z, 2 * STARTS), STEPS))
        usual = local.standardized(self._prior.inputs(self._spread(PARTICLES, 0)))[0]
        ends = ends[rivals(*local.predicted(ends), usual)]
        return replace(state, rivals=ends[self._is_safe(ends, runs)])

    def review(self, runs: Runs, overall: Overall, *, is_final: bool) -> Review:
        if (state := self._state(runs)) is None:
            return Review(None, np.inf)
        # The fit reaches well past the posterior's tails, so that rare events there see no change of fits.
        sums = np.sum(state.residuals**2, axis=1), state.local.predicted(self._prior.inputs(state.x))[1].sum(axis=1)
        reach = np.array([4 * sums[0].max() + 400, 100 * sums[1].max() + 1])
        if is_final:  # and as far beyond as it is likely to be the better of the two
            reach = np.maximum(reach, self._overall_error(runs.select(~runs.failed), overall) * np.array([10.0, 0.1]))
        error, notes = state.shift(state.local.unseen), list[str]()
        if self._finer(state.models[-1], runs) and not (self._is_endless and len(state.models) > 2):
            finest, error = self._problem.levels.alpha(state.models[-1]), np.inf
            notes.append(f"no model finer than {finest} was run near the measurements, so a calibration may be off")
        is_checked = self._is_endless or len(runs.rows[state.models[-1]]) >= CHECKS
        if not is_checked or len(runs) < LOOKS[bool(len(state.rivals))] * (len(self._prior.free) + 1):
            error = np.inf
        return Review(replace(state.local, reach=reach), error, notes=tuple(notes))

    def _overall_error(self, runs: Runs, overall: Overall) -> float:
        """Its summed squares in units of the noise. Runs that crowd together may make its own estimate too small."""
        surrogate, y = overall(), runs.y[:, self._outputs]
        far = np.argsort(-np.sum(((y - self._values) / self._noise) ** 2, axis=1))[: len(self._prior.free) + 2]
        missed = np.mean((surrogate._plain.mean(runs.z[far], self._outputs) - y[far]) ** 2, axis=0)
        return float(np.maximum(missed, np.atleast_1d(surrogate.error_estimate)[self._outputs] ** 2) @ self._noise**-2)

    def propose(self, runs: Runs, pending: Runs, overall: Overall, count: int) -> Requests:
        coarsest, k = (0,) * len(self._problem.levels.axes), len(self._prior.free)
        taken, seed = np.vstack([runs.z, pending.z]), len(runs) + len(pending)
        if (state := self._state(runs)) is None:
            z = self._prior.inputs(self._spread(256 + 4 * count, seed))
            count = max(count, k + 3 - len(pending) - int(np.sum(~runs.failed)))
            # If the coarsest model fails everywhere, a finer one may not.
            while (own := runs.of(coarsest)[1]).size and np.isnan(own[:, 0]).sum() > len(own) / 2 + k:
                if not (finer := self._finer(coarsest, runs)):
                    break
                coarsest = finer
            return [(coarsest, point) for point in self._far_apart(z, taken, count)]
        count, shift = max(count, int(GROWTH * len(runs))), state.shift()
        requests = self._next_level(state, runs, pending, shift)
        if shift > 1 and not requests:  # the search is still under way: try the best guess
            requests = [(state.models[0], self._prior.inputs(state.modes[:1])[0])] * (len(state.models) == 1)
        if len(state.rivals):
            requests.append((state.models[0], state.rivals[0]))
        elif shift < SETTLED:
            thirds = 1 if shift > SETTLED / 10 else 2  # of the runs
            looks = thirds * (seed + count) // 3 - thirds * seed // 3
            requests += [(state.models[0], point) for point in self._elsewhere(state, runs, taken, looks, seed)]
        requests = _new(requests, runs, pending)
        requests += self._most_telling(state, runs, pending, requests, count - len(requests))
        if len(requests := _new(requests, runs, pending)) < count:
            z = self._far_apart(self._prior.inputs(self._spread(256 + 4 * count, seed)), taken, count - len(requests))
            requests = _new([*requests, *((state.models[-1], point) for point in z)], runs, pending)
        return requests

    def _next_level(self, state: _State, runs: Runs, pending: Runs, shift: float) -> Requests:
        """The first run of the next finer model, once the coarser have had as much work or have told what they can."""
        costs, finer = self._problem.costs, self._finer(state.models[-1], runs)
        while finer and len(runs.rows.get(finer, ())) > 2:  # it fails here
            finer = self._finer(finer, runs)
        if finer is None and len(runs.rows[finest := state.models[-1]]) < CHECKS and finest not in pending.rows:
            return [
                (finest, z)
                for z in self._far_apart(self._prior.inputs(state.x), runs.of(finest)[0], int(shift < SETTLED))
            ]
        if finer is None or finer in pending.rows:
            return []
        if self._is_endless and len(state.models) > 2 and state.shift(state.local.unseen) < 2 * shift:
            return []
        work = sum(costs(position) * len(rows) for position, rows in runs.rows.items())
        if shift > SETTLED and work < costs(finer):
            return []
        z = self._prior.inputs(np.vstack([state.modes[:1], state.x[::16]]))
        return _new([(finer, point) for point in z], runs, pending)[:1]

    def _far_apart(self, z: Array, taken: Array, count: int) -> Array:
        """Up to `count` of the points z (n, d), each the farthest from all before it."""
        t, chosen = self._scaling(z), list[int]()
        nearest = squared_distances(t, self._scaling(taken)).min(axis=1, initial=np.inf)
        while len(chosen) < count and nearest.any():
            chosen.append(int(nearest.argmax()))
            nearest = np.minimum(nearest, np.sum((t - t[chosen[-1]]) ** 2, axis=1))
        return z[chosen]

    def _elsewhere(self, state: _State, runs: Runs, taken: Array, count: int, seed: int) -> Array:
        """Points (count, d) that could belong to another mode, for all that the runs show."""
        z = self._prior.inputs(self._spread(1024, seed))
        z = z[self._is_safe(z, runs)]
        residuals, variance = state.local.standardized(z)
        order = np.argsort(np.sum(residuals**2 / (1 + 4 * variance), axis=1), kind="stable")
        return self._far_apart(z[order[: 32 + count]], taken, count)

    def _is_safe(self, z: Array, runs: Runs) -> BoolArray:
        """Which points (n,) are nearest to a run that succeeded; all, if none is."""
        is_safe = ~runs.failed[squared_distances(self._scaling(z), self._scaling(runs.z)).argmin(axis=1)]
        return is_safe if is_safe.any() else ~is_safe

    def _most_telling(self, state: _State, runs: Runs, pending: Runs, chosen: Requests, count: int) -> Requests:
        random, x, top = np.random.default_rng(len(runs)), state.x, len(state.models) - 1
        # Runs beyond the posterior tell more of slopes, if the model is smooth that far.
        stretch = random.choice([0.0, 0.5, 1.0, 3.0, 10.0], (len(x), 1))
        z = self._prior.inputs((x + stretch * (random.permutation(x) - random.permutation(x))).clip(-6, 6))
        z = random.permutation(z[self._is_safe(z, runs)])[: max(3 * PARTICLES // (top + 1), 2 * count)]
        under_way = [(model, point) for model in pending.rows for point in pending.of(model)[0]]
        known = [(model, point) for model, point in (*under_way, *chosen) if model in state.models]
        options = known + [(model, point) for model in state.models for point in z]
        points = np.array([*(point for _, point in options), *self._prior.inputs(x[::2])])
        level: IntArray = np.array([state.models.index(model) for model, _ in options] + [top] * len(x[::2]))
        shares = state.variance.mean(axis=0) / (1 + state.variance.mean(axis=0))
        covariance, nugget = state.process.covariance(self._scaling(points), level, shares / shares.sum())
        misfit = state.process.data.distance(state.local.standardized(points)[0], np.full(len(points), top))
        noise = nugget / state.process.trust(misfit) ** 2 + 1e-14
        costs, size = np.array([self._problem.costs(model) for model, _ in options]), len(options)
        is_open, requests = np.arange(size) >= len(known), list[tuple[Position, Array]]()
        for step in range(min(len(known) + count, size)):
            spread = np.maximum(covariance.diagonal(), 0.0) + noise
            gains = np.sum(covariance[size:, :size] ** 2, axis=0) / spread[:size] / costs
            best = step if step < len(known) else int(np.argmax(np.where(is_open, gains, -1.0)))
            covariance -= np.outer(covariance[best], covariance[best] / spread[best])
            requests += [options[best]] * bool(is_open[best])
            is_open[best] = False
        return requests


def _new(requests: Requests, runs: Runs, pending: Runs) -> Requests:
    """Without those that were made, are under way, or repeat each other."""
    seen = {
        (table.models[model], z.tobytes())
        for table in (runs, pending)
        for model, z in zip(table.model, table.z, strict=True)
    }
    unique = {(model, point.tobytes()): (model, point) for model, point in requests}
    return [request for key, request in unique.items() if key not in seen]
