"""Fit the runs of several models, coarse to fine: each learns from the fits below it, or does without them.

A model is fitted as what the coarser ones predict of it plus a difference; or as a multiple of that prediction, as
in co-kriging; or alone. The smallest estimated error decides, so a level that misleads leaves nothing behind.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.regression.plane import plane
from adaptive_misc.regression.prior.families import Family
from adaptive_misc.regression.series import Series, total
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.stage import Memory, Stage, fit_stage
from adaptive_misc.variables.levels import Position

# Each model's points (n, d) and values (n, q), NaN where a run failed.
type Runs = Mapping[Position, tuple[Array, Array]]

CORRECTED = 0.01  # the share of a coarse fit's squared error that stays, however many runs a finer model has
ENOUGH = 8  # runs of a model, to tell its noise from its detail


@dataclass(frozen=True)
class Ladder:
    """The fit of some outputs, in units of `scale` (q,).

    A share (2, stages, q) says how much of each stage's series a sum takes, and how much of its error: less, where a
    finer model has enough runs to correct it.
    """

    outputs: IntArray
    scale: Array
    family: Family
    stages: dict[Position, Stage]
    differences: dict[Position, Array]  # the share that each model adds to the coarser ones
    residuals: dict[Position, Array]  # (n, q) for all of a model's runs, NaN for those not fitted
    start: Position  # the coarsest model that counts
    witness: Stage  # the fit, by itself, of the finest model that has enough runs to show how smooth it is

    def series(self, share: Array) -> Series:
        return _combined(self.stages, share)

    def reducible(self, share: Array) -> Array:
        """The squared error (stages, q) that more runs of each model could remove."""
        return _reducible(self.stages, share)

    @property
    def share(self) -> Array:
        """That of the whole fit."""
        return np.sum(list(self.differences.values()), axis=0)

    @property
    def noise(self) -> Array:
        """That of the finest models (q,), as far down as it takes to find one with enough runs."""
        found = []
        for position in reversed(self.differences):
            found.append(self.stages[position].noise)
            if len(self.stages[position].residuals) >= ENOUGH:
                break
        return np.max(found, axis=0)

    @property
    def is_informative(self) -> BoolArray:
        return self.stages[self.start].is_informative


def is_below(lower: Position, upper: Position) -> bool:
    return lower != upper and all(a <= b for a, b in zip(lower, upper, strict=True))


def fit_ladder(space: Space, runs: Runs, outputs: IntArray, memory: Memory) -> Ladder:
    """Fit the columns `outputs` (q,) of the runs, which share the prior's parameters."""
    usable = {}
    for position, (z, y) in runs.items():
        succeeded = ~np.isnan(y[:, 0])
        central = succeeded & space.is_central(z)
        if succeeded.any():
            usable[position] = central if central.sum() >= min(succeeded.sum() / 2, space.enough_runs) else succeeded
    positions = _ordered({position: int(rows.sum()) for position, rows in usable.items()})
    scale = np.max([np.abs(runs[position][1][usable[position]][:, outputs]).max(axis=0) for position in positions], 0)
    scale = np.where(scale > 0, scale, 1.0)

    climb = _Climb(space, runs, outputs, scale, positions, memory)
    residuals = {}
    for position in positions:
        rows = usable[position]
        stage = climb.add(position, runs[position][0][rows], runs[position][1][rows][:, outputs] / scale)
        residuals[position] = np.full((len(rows), len(outputs)), np.nan)
        residuals[position][rows] = stage.residuals * scale
    family = climb.stages[climb.start].family
    return Ladder(outputs, scale, family, climb.stages, climb.differences, residuals, climb.start, climb.witness)


class _Climb:
    """A ladder while it is fitted. An option for a model is a stage, and the share that makes the model of it."""

    witness: Stage

    def __init__(
        self, space: Space, runs: Runs, outputs: IntArray, scale: Array, positions: list[Position], memory: Memory
    ) -> None:
        self._space, self._runs, self._outputs, self._scale = space, runs, outputs, scale
        self._positions, self._memory = positions, memory
        self._shares: dict[Position, Array] = {}
        self.stages: dict[Position, Stage] = {}
        self.differences: dict[Position, Array] = {}
        self.start = positions[0]

    def add(self, position: Position, z: Array, y: Array) -> Stage:
        """Fit the next model's values y (n, q) at z (n, d)."""
        space, key = self._space, (int(self._outputs[0]), position)
        own = np.zeros((2, len(self._positions), y.shape[1]))
        own[:, len(self.stages)] = 1.0
        below = [each for each in self.differences if is_below(each, position)]
        base = sum((self.differences[each] for each in below), 0 * own)
        options = [(stage, share + own) for stage, share in self._linked(below, base, z, y, key)] if below else []
        # Alone, a model replaces all below it. It must not have a neighbour that still needs them.
        is_cut = all(
            each == position or is_below(each, position) or is_below(position, each) for each in self._positions
        )
        if not below or (is_cut and len(y) >= 4):
            alone = fit_stage(space, space.families, z, y, np.empty((*y.shape, 0)), self._memory, key, is_whole=True)
            options.append((alone, own))
            if not below or len(y) >= space.enough_runs:
                self.witness = alone
        errors = [_reducible(self.stages | {position: each}, share).sum(0) + each.noise**2 for each, share in options]
        stage, share = options[int(np.argmin(np.log(np.array(errors) + 1e-300).sum(axis=1)))]
        if share is own:
            self.differences, base, self.start = {}, 0 * base, position
        self.stages[position], self._shares[position], self.differences[position] = stage, share, share - base
        return stage

    def _linked(
        self, below: list[Position], base: Array, z: Array, y: Array, key: Hashable
    ) -> Iterator[tuple[Stage, Array]]:
        """The options that build on `base`, the share of the models below."""
        space, stages, family = self._space, self.stages, self.stages[self.start].family
        # The last step between coarser models is a guide to this one: Richardson's extrapolation, learnt.
        guides = [base, *([self.differences[below[-1]]] if below[-1] != self.start and len(y) >= 6 else [])]
        features = family.features(z)
        predicted = np.stack([_combined(stages, guide)(features) for guide in guides], axis=2)
        difference, left = y - predicted[..., 0], np.zeros(y.shape[1])
        lower, values = _shared_values(self._runs, below, z, self._outputs)
        if values is not None:
            # What the coarser fit leaves at a run, this model may have too. That is no part of their difference.
            detail = np.nan_to_num(values / self._scale - _combined(stages, self._shares[lower])(features))
            common = _common_share(detail, difference, z)
            difference, left = difference - common * detail, common * stages[lower].noise

        found = [fit_stage(space, [family], z, difference, predicted[..., :0], self._memory, (key, "sum"))]
        if np.ptp(predicted, axis=0).any():
            if len(y) >= len(guides) + 3:
                found.append(fit_stage(space, [family], z, difference, predicted, self._memory, (key, "multiple")))
            if space.inputs + 3 <= len(y) <= 3 * space.inputs + 6:
                found += plane(space, family, z, difference, predicted[..., :1])
        exposed = [np.sqrt(max(1 - (len(y) / len(stage.residuals)) ** 2, CORRECTED)) for stage in stages.values()]
        for stage in found:
            share = base + sum(guide * slope for guide, slope in zip(guides, stage.slopes.T, strict=False))
            share[1, : len(stages)] *= np.array(exposed)[:, None]
            yield replace(stage, noise=np.hypot(stage.noise, left), error=np.hypot(stage.error, left)), share


def _shared_values(runs: Runs, below: list[Position], z: Array, outputs: IntArray) -> tuple[Position, Array | None]:
    """The coarser model that was run at most of the points z (n, d), and its values (n, q) there, else NaN.

    None if there are too few such points.
    """
    found = []
    for position in reversed(below):
        rows = {point.tobytes(): row for row, point in enumerate(runs[position][0])}
        found.append((position, np.array([rows.get(point.tobytes(), -1) for point in z])))
    position, shared = max(found, key=lambda each: (each[1] >= 0).sum())
    values = np.where(shared[:, None] >= 0, runs[position][1][shared][:, outputs], np.nan)
    return position, values if (shared >= 0).sum() >= max(ENOUGH, len(z) / 2) else None


def _common_share(detail: Array, difference: Array, z: Array) -> Array:
    """How much (q,) of `detail` (n, q) is in `difference` (n, q), beside a trend in z (n, d): from none to all."""
    spread = z.std(axis=0)
    trend = np.column_stack([np.ones(len(z)), (z - z.mean(axis=0))[:, spread > 0] / spread[spread > 0]])
    basis = np.linalg.qr(trend if len(z) > 2 * trend.shape[1] else trend[:, :1])[0]
    detail = detail - basis @ (basis.T @ detail)
    return np.clip(np.sum(detail * difference, axis=0) / (np.sum(detail**2, axis=0) + 1e-300), 0.0, 1.0)


def _ordered(counts: Mapping[Position, int]) -> list[Position]:
    """Coarse to fine. Two models' differences may be added only if the finest model below both is there too."""
    kept: list[Position] = []
    for position in sorted(counts, key=lambda each: (sum(each), -counts[each], each)):
        if all(tuple(map(min, position, other)) in kept for other in kept):
            kept.append(position)
    return kept


def _combined(stages: Mapping[Position, Stage], share: Array) -> Series:
    parts = [stage.series * row for stage, row in zip(stages.values(), share[0], strict=False) if row.any()]
    return total(parts or [next(iter(stages.values())).series.pruned(np.full(share.shape[2], np.inf)) * 0.0])


def _reducible(stages: Mapping[Position, Stage], share: Array) -> Array:
    squares = [
        np.maximum(each.error**2 - each.noise**2, each.noise**2 / len(each.residuals)) for each in stages.values()
    ]
    return share[1, : len(stages)] ** 2 * squares
