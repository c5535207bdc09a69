"""The fit of the finest model: that of the models that were run, carried on to those that were not."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.regression.expanding import combined
from adaptive_misc.regression.multifidelity import MultiFidelity, Past, ordered, summed
from adaptive_misc.regression.screening import Screened
from adaptive_misc.regression.space import Space
from adaptive_misc.surrogate.errors.regression import RegressionError
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.laws.change import in_law
from adaptive_misc.surrogate.record import Fit
from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.levels import ENDLESS, Levels, Position
from adaptive_misc.variables.orders import ALIGNED, SLOWEST, observed_order, ratio_of, step_sizes

SEPARATE = 6  # up to this many outputs get a prior each; more are put into `GROUPS` that share one
GROUPS = 4
FIRST_DIFFERENCE = 0.3  # of the standard deviation: what a setting is expected to change before it has been tried


def groups_of(runs: Runs, outputs: IntArray) -> list[IntArray]:
    """Outputs that vary alike go together, around a few that are as unlike as can be."""
    if len(outputs) <= SEPARATE:
        return [outputs[[number]] for number in range(len(outputs))]
    y = runs.y[max((rows[~runs.failed[rows]] for rows in runs.rows.values()), key=len)[:400]][:, outputs]
    y = (y - y.mean(axis=0)) / (np.ptp(y, axis=0) + 1e-300)
    y /= np.linalg.norm(y, axis=0) + 1e-300
    likeness = [np.abs(y[:, 0] @ y)]
    while len(likeness) < GROUPS and np.max(likeness, axis=0).min() < 0.7:
        likeness.append(np.abs(y[:, np.argmin(np.max(likeness, axis=0))] @ y))
    group = np.argmax(likeness, axis=0)
    return [outputs[group == number] for number in np.unique(group)]


class GroupFit:
    """The regression of the columns `outputs` (q,) of the runs, which share a prior. Arrays have shape (q,).

    `orders` are each setting's: NaN to observe it, None not to use it. `gains` has the squared error that hangs on
    each model, run or not, over the output's variance.
    """

    def __init__(
        self, space: Space, levels: Levels, orders: Sequence[float | None], runs: Runs, outputs: IntArray, past: Past
    ) -> None:
        self.outputs, self._count = outputs, len(runs)
        # The fit depends a little on the order of its runs, so they get one that follows from their points alone.
        order = (runs.z * space.scales * np.sqrt(np.arange(2, space.inputs + 2) + np.pi)).sum(axis=1) * 1e3 % 1
        good = {
            position: own[np.argsort(order[own], kind="stable")]
            for position, rows in runs.rows.items()
            if len(own := rows[~runs.failed[rows]])
        }
        self._space = space = space.covering(runs.z[~runs.failed])
        screened = {
            position: Screened.of(space, good[position], runs.z[good[position]], runs.y[good[position]][:, outputs])
            for position in ordered({position: len(rows) for position, rows in good.items()})
        }
        unit = np.max([np.abs(each.y[~each.is_aside]).max(axis=0) for each in screened.values()], axis=0)
        self.unit = np.where(unit > 0, unit, 1.0)
        self.models = MultiFidelity(
            space, {at: replace(each, y=each.y / self.unit) for at, each in screened.items()}, past
        )
        self._means = self.models.means(space.reference[0])
        self.noise = self.models.noisiest[0] * self.unit
        self._carry_on(levels, orders)

    def _norm(self, share: Array) -> Array:
        return np.sqrt(self._space.reference[1] @ summed(self._means, share) ** 2)

    def _carry_on(self, levels: Levels, orders: Sequence[float | None]) -> None:
        models, weights = self.models, self._space.reference[1]
        share, missing = models.share, np.zeros(len(self.outputs))
        variances, values = models.variances(share), summed(self._means, share)
        square = variances.sum(axis=0) + models.noisiest[1]
        variance = weights @ (values - weights @ values) ** 2 + square + 1e-100
        sizes = {position: self._norm(part) for position, part in models.differences.items()}
        sizes[models.start] = np.sqrt(variance)
        gains = {position: row for position, row in zip(models.levels, variances, strict=True) if position in sizes}
        for setting, axis in enumerate(levels.axes):
            used = sorted({position[setting] for position in sizes})
            axis.has(used[-1] + ENDLESS)
            if used[-1] + 1 < len(axis.values):
                steps = [
                    np.sum(
                        [part for position, part in models.differences.items() if position[setting] == level], axis=0
                    )
                    for level in used[1:][-2:]
                ]
                h = step_sizes(axis.values[: used[-1] + ENDLESS + 1])[[*used[-3:], -1]]
                tail, left = (
                    self._tail(steps, h, orders[setting]) if steps else (0.0, FIRST_DIFFERENCE * sizes[models.start])
                )
                share, missing = share + tail, missing + left
                gains[(*models.start[:setting], used[-1] + 1, *models.start[setting + 1 :])] = left**2
        top, floor = tuple(map(max, zip(*sizes, strict=True))), missing**2
        for position, size in _mixed_forecasts(sizes).items():
            gains[position], floor = size**2, floor + size**2 * (top not in sizes)
        self._share, self._floor = share, floor
        self.error = np.sqrt(models.variances(share).sum(axis=0) + models.noisiest[1] + floor) * self.unit
        self.deviation = np.sqrt(variance + floor) * self.unit  # the model's: what is explained, and what is not
        self.gains = {position: gain / variance for position, gain in gains.items()}
        self.is_complete = not any(axis.has(level + 1) for axis, level in zip(levels.axes, top, strict=True))

    def _tail(self, steps: list[Array], h: Array, given: float | None) -> tuple[Array, Array]:
        """Richardson's extrapolation: the share to add for a setting's finer levels, and the error (q,) that is left.

        `steps` are the shares of its last one or two changes, and `h` the step sizes of their levels and of the finest.
        """
        last = self._norm(steps[-1]) + 1e-100
        is_given = given is not None and not math.isnan(given)
        orders, is_regular = np.full(len(last), given if is_given else 1.5), np.full(len(last), is_given)
        if len(steps) == 2:
            roots = np.sqrt(self._space.reference[1])[:, None]
            changes = [(roots * summed(self._means, share)).T for share in steps]
            observed, alignment = np.array(
                [observed_order(np.array(pair), h[:3]) for pair in zip(*changes, strict=True)]
            ).T
            is_regular = (given is not None) & (alignment > ALIGNED) & (observed > SLOWEST)
            orders = np.where(is_regular & is_given, orders, np.fmax(observed, SLOWEST))
        rest = np.array([ratio_of(order, *h[-3:]) for order in orders])
        return steps[-1] * rest * is_regular, last * np.where(is_regular, 0.4 * rest, np.maximum(rest, 0.25))

    @cached_property
    def residuals(self) -> Array:
        """At all runs (n, q), each left out in turn. NaN for those of models that do not count."""
        found = np.full((self._count, len(self.outputs)), np.nan)
        for position in self.models.differences:
            runs = self.models.runs[position]
            found[runs.rows] = runs.residuals(self.models.levels[position]) * self.unit
        return found

    def _expansion(self) -> Expansion:
        used = [(fit, row) for fit, row in zip(self.models.levels.values(), self._share[0], strict=True) if row.any()]
        parts, factors = [fit.expansion() for fit, _ in used], np.array([row for _, row in used]) * self.unit
        whole, space = combined(self.models.levels[self.models.start].family.bases, parts, factors), self._space
        changed = {j: each for j, (name, each) in enumerate(space.marginals.items()) if name in space.wider}
        return in_law(whole, changed) if changed else whole

    @cached_property
    def result(self) -> Fit:
        return Fit(self.outputs, self._expansion, self.noise, self.models.is_informative)

    def error_model(self, is_used: BoolArray) -> RegressionError:
        used = self._share.any(axis=(0, 2))
        posteriors = [fit.posterior for fit in itertools.compress(self.models.levels.values(), used)]
        return RegressionError(self.outputs, self.unit, posteriors, self._share[:, used], self._floor, is_used)

    @property
    def scatter(self) -> Array:
        """The standard deviation of the noise that the error model leaves out."""
        return np.sqrt(self.models.noisiest[1]) * self.unit

    def exact_error(self) -> Array:
        """As `error`, with what the expansion cuts off."""
        return np.hypot(self.error, self._distance(self.result.expansion(self._space.reference[0])))

    def distance(self, expansion: Expansion) -> Array:
        """The RMS distance of its mean from an expansion of all outputs."""
        return self._distance(expansion.columns(self.outputs)(self._space.reference[0]))

    def _distance(self, values: Array) -> Array:
        return (
            np.sqrt(self._space.reference[1] @ (values / self.unit - summed(self._means, self._share)) ** 2) * self.unit
        )


def _mixed_forecasts(sizes: dict[Position, Array]) -> dict[Position, Array]:
    """For models that refine two settings at once: each shrinks the difference as it did without the other."""
    forecasts = {}
    for first, second in itertools.combinations(sizes, 2):
        lower, upper = tuple(map(min, first, second)), tuple(map(max, first, second))
        if sum(first) == sum(second) == sum(upper) - 1 and upper not in sizes and lower in sizes:
            forecast = sizes[first] * sizes[second] / (sizes[lower] + 1e-100)
            forecasts[upper] = np.minimum(forecast, np.minimum(sizes[first], sizes[second]))
    return forecasts
