"""The fit that places a limit: a process for each of its outputs, checked against the runs beside the limit."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.local.covariance import Covariance, estimate_covariance
from adaptive_misc.surrogate.local.process import ChainProcess
from adaptive_misc.surrogate.local.scales import InputScale, OutputScale
from adaptive_misc.surrogate.reliability.evidence import FEWEST_TIES, plateau
from adaptive_misc.surrogate.reliability.state import blur
from adaptive_misc.surrogate.storage.packing import storable

MOST_RUNS = 400  # in a process; their cube is the cost of a fit
CERTAIN = 8.0  # standard deviations from a threshold, past which no probability of 1e-12 depends on the prediction
POWERS = 1.0, 2 / 3, 1 / 2  # that make a line of a spill, of the flow over a weir, and of an area
OFF = 3.0  # standard deviations of the values by which a run on a plateau is first taken to lie past it
REFITS = 2  # of the prior, each time to better guesses of that
BULK = 0.4  # an output's spread over that of runs which reach out to a limit
LEAK = 1e-6  # the slope that is left on a plateau which is itself a threshold, so that the doubt has a size


@storable
@dataclass(frozen=True)
class OutputFit:
    """One output with these `thresholds` (t,). It stays within `plateaus` (2,), which are infinite if it has none."""

    inputs: InputScale
    scale: OutputScale
    process: ChainProcess
    thresholds: Array
    plateaus: Array

    def _values(self, t: Array) -> Array:
        y = self.scale.backward(t)
        capped = np.clip(y, *self.plateaus)
        return capped + LEAK * (y - capped) if np.isin(self.plateaus, self.thresholds).any() else capped

    def mean(self, z: Array) -> Array:
        """Shape (n,)."""
        return self._values(self.process.mean(self.inputs(z)))

    def predict(self, z: Array) -> tuple[Array, Array]:
        """The mean, and an error such that the nearest threshold is as many of those away as on the process' scale."""
        t, std = self.process.predict(self.inputs(z))
        std = np.hypot(std, blur(np.sqrt(self.process.prior.noise[-1]), BULK))
        y, marks = self._values(t), self.scale.forward(self.thresholds)
        nearest = np.abs(t[:, None] - marks).argmin(axis=1)
        gap = np.abs(t - marks[nearest])
        secant = np.abs(y - self.thresholds[nearest]) / np.maximum(gap, 1e-9)
        return y, std * np.where(gap > 1e-9, secant, self.scale.stretch(self.thresholds)[nearest])


@storable
@dataclass(frozen=True)
class LimitFit:
    """A `LocalFit` of the `outputs` (k,).

    It decides on which side of each threshold a point lies. Where that is certain, it keeps the overall fit as far as
    its own error allows, so that it is nowhere much the worse of the two.
    """

    outputs: IntArray
    fits: tuple[OutputFit, ...]

    def mean(self, z: Array, columns: IntArray, mean: Array) -> Array:
        return self.predict(z, columns, mean, np.zeros_like(mean))[0]

    def predict(self, z: Array, columns: IntArray, mean: Array, std: Array) -> tuple[Array, Array]:
        mean, std = mean.copy(), std.copy()
        for place in np.flatnonzero(np.isin(columns, self.outputs)):
            fit = self.fits[np.searchsorted(self.outputs, columns[place])]
            own, std[:, place] = fit.predict(z)
            room = np.abs(own[:, None] - fit.thresholds).min(axis=1) - CERTAIN * std[:, place]
            room = np.clip(room, 0.0, 2 * std[:, place]) * (fit.plateaus[0] < own) * (own < fit.plateaus[1])
            low, high = np.clip([own - room, own + room], *fit.plateaus)
            mean[:, place] = np.where(room > 0, np.clip(mean[:, place], low, high), own)
        return mean, std


@dataclass(frozen=True)
class Sample:
    """An output's runs: inputs z (n, d), values y (n,), and the number `rung` (n,) of each one's model."""

    z: Array
    rung: IntArray
    y: Array
    models: int
    thresholds: Array

    def first(self, count: int) -> "Sample":
        return replace(self, z=self.z[:count], rung=self.rung[:count], y=self.y[:count])

    @property
    def gaps(self) -> Array:
        """Each run's distance (n,) from the nearest threshold."""
        return np.abs(self.y[:, None] - self.thresholds).min(axis=1)

    @property
    def sides(self) -> Array:
        """-1 for a run (n,) on a floor, 1 for one on a ceiling, and else 0."""
        counts = np.unique(self.y, return_counts=True)[1]
        if len(counts) == 2 and counts.min() >= FEWEST_TIES:  # a yes or a no, with no slope to continue
            return np.zeros(len(self.y))
        return 1.0 * plateau(self.y, 1) - plateau(self.y, -1)

    @property
    def warps(self) -> tuple[tuple[str, float, float], ...]:
        """The warp, shift and power of each `OutputScale` that may suit it.

        A logarithm suits a power law, asinh values that run away from the limit, and a root the way off a plateau.
        """
        if (sides := self.sides).any():
            return tuple(
                ("linear", float(self.y[sides != 0][0]), power) for power in POWERS[: 1 if np.ptp(sides) > 1 else None]
            )
        limit = float(self.thresholds.mean())
        is_positive = min(self.y.min(), self.thresholds.min()) > 0
        return (("linear", float(self.y[0]), 1.0), ("asinh", limit, 1.0), *[("log", 0.0, 1.0)] * int(is_positive))

    def thinned(self) -> "Sample":
        """At most `MOST_RUNS`, shared among the models: half of them nearest to the limit, and half the earliest."""
        if len(self.y) <= MOST_RUNS:
            return self
        rank = np.empty(len(self.y))
        for rung in np.unique(self.rung):
            rows = np.flatnonzero(self.rung == rung)
            rank[rows] = np.minimum(np.argsort(np.argsort(self.gaps[rows])), np.arange(len(rows)))
        rows = np.sort(np.argsort(rank, kind="stable")[:MOST_RUNS])
        return replace(self, z=self.z[rows], rung=self.rung[rows], y=self.y[rows])


type Form = tuple[InputScale, OutputScale, Covariance]


def _process(sample: Sample, form: Form) -> ChainProcess:
    """A run on a plateau only bounds the process. It gets the value that the bound and the other runs make likely.

    That is then taken as exact. The normal that stands for a bound has a tail beyond it, which would leave doubt even
    at the run itself.
    """
    (inputs, scale, prior), sides = form, sample.sides
    process = ChainProcess(prior, inputs(sample.z), sample.rung, scale.forward(sample.y), np.zeros(len(sides)))
    return replace(process, y=np.where(sides, process.censored(sides).fitted(), process.y)) if sides.any() else process


def choose_form(sample: Sample, inputs: list[InputScale], warps: tuple[tuple[str, float, float], ...]) -> Form:
    """The scales and the prior under which the runs are likeliest."""
    sample, found = sample.thinned(), list[tuple[float, Form]]()
    sides, unit = sample.sides, float(np.median(sample.gaps) or sample.gaps.max() or 1.0)
    for coordinates, (warp, shift, power) in itertools.product(inputs, warps):
        scale = OutputScale(warp, shift, unit, power).standardised(sample.y)
        x, t = coordinates(sample.z), scale.forward(sample.y)
        prior, misfit = estimate_covariance(x, sample.rung, t + OFF * sides, (OFF * sides) ** 2, sample.models)
        if sides.any():
            for _ in range(REFITS):
                bounded = ChainProcess(prior, x, sample.rung, t, np.zeros(len(t))).censored(sides)
                prior = estimate_covariance(x, sample.rung, bounded.y, bounded.known, sample.models)[0]
            # Bounds have no density to compare, so the other runs decide, each left out in turn.
            mean, variance = ChainProcess(prior, x, sample.rung, t, np.zeros(len(t))).censored(sides).left_out()
            misfit = np.sum(((t - mean) ** 2 / variance + np.log(variance))[sides == 0]) / 2
        found.append((misfit + np.log(scale.stretch(sample.y[sides == 0])).sum(), (coordinates, scale, prior)))
    return min(found, key=lambda each: each[0])[1]


def fit_output(sample: Sample, form: Form) -> OutputFit:
    """Its error is scaled up, never down, to that of the runs left out in turn: all, the nearer half, the worst."""
    sample = sample.thinned()
    process, sides = _process(sample, form), sample.sides
    mean, variance = process.left_out()
    squares, gaps = ((process.y - mean) ** 2 / variance)[sides == 0], sample.gaps[sides == 0]
    if len(squares):
        # One run that is missed by far may be the only sign of another way to fail, and a mean would hide it.
        worst = squares.max() / (2 * np.log(len(squares) + 3))  # about 1 for normal errors
        largest = max(1.0, squares.mean(), squares[gaps <= np.median(gaps)].mean(), worst)
        # The same runs have set the hyperparameters, so they flatter the fit (Akaike's final prediction error).
        optimism = 1 + (process.prior.lengths.size + process.prior.terms.size) / len(sides)
        process = replace(process, inflation=float(np.sqrt(largest * optimism)))
    plateaus = np.array([sample.y[sides == side][0] if side in sides else side * np.inf for side in (-1, 1)])
    return OutputFit(*form[:2], process, sample.thresholds, plateaus)
