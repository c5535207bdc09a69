"""The fit that places a limit: a process for each of its outputs, checked against the runs beside the limit."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.local.covariance import Covariance, estimate_covariance
from adaptive_misc.surrogate.local.process import Process
from adaptive_misc.surrogate.local.scales import InputScale, OutputScale
from adaptive_misc.surrogate.packing import storable
from adaptive_misc.surrogate.reliability.evidence import plateau

MOST_RUNS = 400  # in a process; their cube is the cost of a fit
CERTAIN = 8.0  # standard deviations from a threshold, past which no probability of 1e-12 depends on the prediction
LEAK = 1e-6  # the slope that is left on a plateau which is itself a threshold, so that the doubt has a size


@storable
@dataclass(frozen=True)
class OutputFit:
    """One output with these `thresholds` (t,). It stays within `plateaus` (2,), which are infinite if it has none."""

    inputs: InputScale
    scale: OutputScale
    process: Process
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
        """The standard deviation is a secant's: the nearest threshold is as many away as it is on the process' scale."""
        t, std = self.process.predict(self.inputs(z))
        y, marks = self._values(t), self.scale.forward(self.thresholds)
        nearest = np.abs(t[:, None] - marks).argmin(axis=1)
        gap = np.abs(t - marks[nearest])
        secant = np.abs(y - self.thresholds[nearest]) / np.maximum(gap, 1e-9)
        return y, std * np.where(gap > 1e-9, secant, 1 / self.scale.slope(self.thresholds)[nearest])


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
            room = np.clip(room, 0.0, 2 * std[:, place]) * ~np.isin(own, fit.plateaus)
            low, high = np.clip([own - room, own + room], *fit.plateaus)
            mean[:, place] = np.where(room > 0, np.clip(mean[:, place], low, high), own)
        return mean, std


@dataclass(frozen=True)
class Sample:
    """An output's runs: inputs z (n, d), the number `rung` (n,) of each one's model among `models`, and values y (n,)."""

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
        return 1.0 * plateau(self.y, 1) - plateau(self.y, -1)

    @property
    def warps(self) -> tuple[str, ...]:
        """Those that may suit it: a logarithm for a power law, and asinh for values that run away from the limit."""
        if self.sides.any():
            return ("linear",)
        is_positive = min(self.y.min(), self.thresholds.min()) > 0
        return ("linear", "log", "asinh") if is_positive else ("linear", "asinh")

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


def choose_form(sample: Sample, inputs: list[InputScale], warps: tuple[str, ...]) -> Form:
    """The scales and the prior under which the runs are likeliest."""
    sample, found = sample.thinned(), list[tuple[float, Form]]()
    sides, exact = sample.sides, np.zeros(len(sample.y))
    unit = float(np.median(sample.gaps) or sample.gaps.max() or 1.0)
    for coordinates, warp in itertools.product(inputs, warps):
        shift = 0.0 if warp == "log" else float(np.clip(sample.thresholds.mean(), sample.y.min(), sample.y.max()))
        scale = OutputScale(warp, shift, unit).standardised(sample.y)
        x, t = coordinates(sample.z), scale.forward(sample.y)
        prior, misfit = estimate_covariance(x, sample.rung, t + 3 * sides, 9 * sides**2, sample.models)
        for _ in range(2 * sides.any()):
            filled = Process(prior, x, sample.rung, t, exact).censored(sides)
            prior = estimate_covariance(x, sample.rung, filled.y, filled.known, sample.models)[0]
        found.append((misfit - np.log(scale.slope(sample.y)).sum(), (coordinates, scale, prior)))
    return min(found, key=lambda each: each[0])[1]


def fit_output(sample: Sample, form: Form) -> OutputFit:
    """Its error is scaled up, never down, to that of the runs left out in turn: of all, and of the nearer half."""
    sample, (inputs, scale, prior) = sample.thinned(), form
    sides = sample.sides
    process = Process(prior, inputs(sample.z), sample.rung, scale.forward(sample.y), np.zeros(len(sides)))
    process = process.censored(sides)
    mean, variance = process.left_out()
    squares, gaps = ((process.y - mean) ** 2 / variance)[sides == 0], sample.gaps[sides == 0]
    inflation = np.sqrt(max(1.0, squares.mean(), squares[gaps <= np.median(gaps)].mean()))
    plateaus = np.array([sample.y[sides == side][0] if side in sides else side * np.inf for side in (-1, 1)])
    return OutputFit(inputs, scale, replace(process, inflation=float(inflation)), sample.thresholds, plateaus)
