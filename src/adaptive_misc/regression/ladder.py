"""Fit the runs of several models, coarse to fine: each learns from the fits below it, or does without them.

A model is fitted as what the coarser ones predict of it plus a difference; or as a multiple of that prediction, as
in co-kriging; or alone. The smallest estimated error decides, so a level that misleads leaves nothing behind.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.regression.families import Family
from adaptive_misc.regression.series import Series, total
from adaptive_misc.regression.space import Space
from adaptive_misc.regression.stage import Memory, Stage, fit_stage
from adaptive_misc.variables.levels import Position

# Each model's points (n, d) and values (n, q), NaN where a run failed.
type Runs = Mapping[Position, tuple[Array, Array]]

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

    def series(self, share: Array) -> Series:
        return _combined(self.stages, share)

    def reducible(self, share: Array) -> Array:
        """The squared error (stages, q) that more runs of each model could remove."""
        return _reducible(self.stages, share)

    def relative_error(self, position: Position) -> Array:
        """The error (q,) of one stage, over the deviation of what it fits."""
        stage = self.stages[position]
        return stage.error / (np.hypot(stage.series.deviation, stage.error) + 1e-300)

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
            usable[position] = central if 2 * central.sum() > succeeded.sum() else succeeded
    positions = _ordered({position: int(rows.sum()) for position, rows in usable.items()})
    scale = np.max([np.abs(runs[position][1][usable[position]][:, outputs]).max(axis=0) for position in positions], 0)
    scale = np.where(scale > 0, scale, 1.0)

    stages: dict[Position, Stage] = {}
    differences: dict[Position, Array] = {}
    shares: dict[Position, Array] = {}
    residuals, start = {}, positions[0]
    for number, position in enumerate(positions):
        z, y = runs[position][0][usable[position]], runs[position][1][usable[position]][:, outputs] / scale
        own, base = np.zeros((2, 2, len(positions), len(outputs)))
        own[:, number] = 1.0
        key, none = (int(outputs[0]), position), np.empty((*y.shape, 0))
        options: list[tuple[Stage, Array]] = []
        if stages:
            below = [each for each in differences if is_below(each, position)]
            base = np.sum([differences[each] for each in below], axis=0)
            # The last step between coarser models is a guide to this one: Richardson's extrapolation, learnt.
            guides = [base, *([differences[below[-1]]] if below[-1] != start and len(y) >= 6 else [])]
            family = stages[start].family
            features = family.features(z)
            predicted = np.stack([_combined(stages, guide)(features) for guide in guides], axis=2)
            difference = y - predicted[..., 0]
            lower, detail = _shared_detail(runs, below, z, outputs)
            if detail is not None:
                detail = detail / scale - _combined(stages, shares[lower])(features)
            for kind, count in (("sum", 0), ("multiple", len(guides))):
                regressors = predicted[..., :count]
                if detail is not None:
                    regressors = np.dstack([regressors, np.nan_to_num(detail)])
                if not count or (len(y) >= regressors.shape[2] + 3 and np.ptp(predicted, axis=0).any()):
                    stage = fit_stage(space, [family], z, difference, regressors, memory, (key, kind))
                    if detail is not None:  # detail that both models have is still missing from the fit
                        left = np.clip(stage.slopes[:, -1], -2.0, 2.0) * stages[lower].noise
                        stage = replace(stage, noise=np.hypot(stage.noise, left), error=np.hypot(stage.error, left))
                    learnt = sum(guide * slope for guide, slope in zip(guides[:count], stage.slopes.T, strict=False))
                    share = base + learnt
                    for row, lower_stage in enumerate(stages.values()):
                        share[1, row] *= np.sqrt(max(1 - (len(y) / len(lower_stage.residuals)) ** 2, 0.0))
                    options.append((stage, share + own))
        is_cut = all(each == position or is_below(each, position) or is_below(position, each) for each in positions)
        if not stages or (is_cut and len(y) >= 4):
            options.append((fit_stage(space, space.families, z, y, none, memory, key, is_whole=True), own))
        errors = [
            _reducible(stages | {position: stage}, share).sum(axis=0) + stage.noise**2 for stage, share in options
        ]
        stage, share = options[int(np.argmin(np.log(np.array(errors) + 1e-300).sum(axis=1)))]
        if share is own:
            differences, base, start = {}, 0 * base, position
        stages[position], shares[position], differences[position] = stage, share, share - base
        residuals[position] = np.full((len(usable[position]), len(outputs)), np.nan)
        residuals[position][usable[position]] = stage.residuals * scale
    return Ladder(outputs, scale, stages[start].family, stages, differences, residuals, start)


def _shared_detail(runs: Runs, below: list[Position], z: Array, outputs: IntArray) -> tuple[Position, Array | None]:
    """The coarser model that was run at most of the points z (n, d), and its values (n, q) there, else NaN.

    What its fit leaves at such a point, the finer model may have too. None if there are too few to tell.
    """
    found = []
    for position in reversed(below):
        rows = {point.tobytes(): row for row, point in enumerate(runs[position][0])}
        found.append((position, np.array([rows.get(point.tobytes(), -1) for point in z])))
    position, shared = max(found, key=lambda each: (each[1] >= 0).sum())
    values = np.where(shared[:, None] >= 0, runs[position][1][shared][:, outputs], np.nan)
    return position, values if (shared >= 0).sum() >= max(ENOUGH, len(z) / 2) else None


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
