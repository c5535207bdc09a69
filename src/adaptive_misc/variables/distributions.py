"""Read a scipy.stats distribution: check it, and choose the coordinate and measure of its polynomials."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from adaptive_misc.aliases import Array, Distribution
from adaptive_misc.limits import MAX_NODES, MAX_UNIFORM_NODES, MAX_VARIABLES
from adaptive_misc.variables.coordinates import WARPS, Coordinate
from adaptive_misc.variables.polynomials import Recurrence, discretize, lanczos, legendre

# Tails beyond this many standard deviations of a normal (a probability of 1e-30) are cut off. On the
# bounded rest, polynomials of any degree are stable and no run is asked for at an absurd value.
REACH = 11.5


@dataclass(frozen=True, eq=False)
class Measure:
    """The distribution of a coordinate t."""

    recurrence: Recurrence
    density: Callable[[Array], Array]
    quantiles: Array  # (2, k): probabilities, and t at each
    is_uniform: bool = False

    def quantile(self, probability: Array | float) -> Array:
        return np.asarray(np.interp(probability, *self.quantiles))


@dataclass(frozen=True)
class Marginal:
    """One input: its range in the user's units, the map to t, and the distribution of t."""

    lower: float
    upper: float
    coordinate: Coordinate
    measure: Measure


def read_marginals(variables: Mapping[str, Distribution] | Sequence[Distribution]) -> dict[str, Marginal]:
    """The marginal of each variable, by name. A list's variables are named z1, z2, ..."""
    if isinstance(variables, list | tuple):
        variables = {f"z{number}": item for number, item in enumerate(variables, 1)}
    if not isinstance(variables, Mapping):
        raise TypeError(f"variables must map names to distributions, not be a {type(variables).__name__}")
    if not 0 < len(variables) <= MAX_VARIABLES:
        raise ValueError(f"there must be 1 to {MAX_VARIABLES} variables, not {len(variables)}")
    marginals = {}
    for name, distribution in variables.items():
        if not isinstance(name, str):
            raise TypeError(f"variable names must be strings, not {name!r}")
        try:
            marginals[name] = _read(distribution)
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"variable {name!r}: {error}") from error
    return marginals


def _read(distribution: Distribution) -> Marginal:
    from scipy import stats

    family: Any = getattr(distribution, "dist", distribution)
    if isinstance(family, stats.rv_discrete) or "Discrete" in str(type(family).__mro__):
        raise ValueError("it is discrete; polynomial surrogates need continuous inputs")
    if hasattr(distribution, "icdf"):  # SciPy's newer classes, such as stats.Normal
        if isinstance(distribution, stats.Uniform):
            lower, upper = distribution.support()
            return _read(stats.uniform(lower, upper - lower))
        names = {"pdf": "pdf", "cdf": "cdf", "sf": "ccdf", "ppf": "icdf", "isf": "iccdf", "support": "support"}
        return _analyse(SimpleNamespace(**{old: getattr(distribution, new) for old, new in names.items()}))
    if isinstance(distribution, stats.rv_histogram):
        return _analyse(distribution)
    if isinstance(distribution, stats.rv_continuous):
        raise TypeError(f"give it its parameters, as in stats.{distribution.name}(...)")
    if not isinstance(family, stats.rv_continuous):
        raise TypeError(f"expected a distribution such as stats.uniform(0, 1), not {distribution!r}")
    if family.__class__ is not getattr(stats, str(family.name), object).__class__:
        return _analyse(distribution)

    shape_names = family.shapes.replace(",", " ").split() if family.shapes else []
    given = dict(zip([*shape_names, "loc", "scale"], distribution.args, strict=False)) | distribution.kwds
    if any(np.ndim(value) for value in given.values()):
        raise ValueError("its parameters must be single numbers; give each variable its own distribution")
    loc, scale = float(given.get("loc", 0.0)), float(given.get("scale", 1.0))
    if not (np.isfinite(loc) and 0 < scale < np.inf):
        raise ValueError(f"it needs a finite loc and a finite scale above zero, not {loc} and {scale}")
    # Analysed at loc 0 and scale 1, so that 1e-7 and 1e11 are equally well served.
    unit = _standard(family.name, tuple(float(given[name]) for name in shape_names))
    shift, width = loc + scale * unit.coordinate.shift, scale * unit.coordinate.scale
    coordinate = replace(unit.coordinate, shift=shift, scale=width)
    return Marginal(loc + scale * unit.lower, loc + scale * unit.upper, coordinate, unit.measure)


@cache
def _uniform() -> Measure:
    return Measure(legendre(MAX_UNIFORM_NODES), np.ones_like, np.array([[0.0, 1.0], [-1.0, 1.0]]), True)


@lru_cache(maxsize=2 * MAX_VARIABLES)
def _standard(name: str, shapes: tuple[float, ...]) -> Marginal:
    from scipy import stats

    if name == "uniform":
        return Marginal(0.0, 1.0, Coordinate(0.5, 0.5), _uniform())
    distribution = getattr(stats, name)(*shapes)
    lower, upper = _support(distribution)
    if name == "lognorm":
        knots = np.array([[-REACH * shapes[0], REACH * shapes[0]], [-REACH, REACH]])
        return Marginal(lower, upper, Coordinate(0.0, 1.0, "log", knots), _normal(-REACH, REACH))
    if name in ("loguniform", "reciprocal"):
        return Marginal(lower, upper, Coordinate(0.0, 1.0, "log", np.array([np.log(shapes), [-1, 1]])), _uniform())
    return _analyse(distribution)


def _support(distribution: Any) -> tuple[float, float]:
    lower, upper = distribution.support()
    if np.ndim(lower) or not lower < upper:
        raise ValueError("its parameters are not valid single numbers")
    return float(lower), float(upper)


def _analyse(distribution: Any) -> Marginal:
    lower, upper = _support(distribution)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # SciPy warns in far tails; what it gets wrong there is dropped
        normal, x = _normal_scores(distribution, np.linspace(-REACH, REACH, 93))
        median = float(np.interp(0.0, normal, x))
        spread = float(np.interp(1.0, normal, x) - np.interp(-1.0, normal, x)) / 2
        heavy_above = upper == np.inf and _is_heavy(normal, x)
        heavy_below = lower == -np.inf and _is_heavy(-normal[::-1], -x[::-1])
        if heavy_above or heavy_below:
            return _to_normal(distribution, lower, upper, median, spread)
        # A bound that the tail all but reaches is kept, so that no mass is lost beside it.
        first = lower if x[0] - lower < spread else x[0]
        last = upper if upper - x[-1] < spread else x[-1]
        panels = first + (last - first) * (1 - np.cos(np.linspace(0, np.pi, 97))) / 2
        edges = np.unique(np.concatenate([panels, x[np.abs(normal) < 4]]))
        points, weights = discretize(distribution.pdf, distribution.cdf, edges)
    if abs(weights.sum() - 1) > 1e-4:
        raise ValueError(f"its density integrates to {weights.sum():.6g}, not to 1")
    measure = _tabulated((points - median) / spread, weights, lambda t: distribution.pdf(median + spread * t))
    return Marginal(lower, upper, Coordinate(median, spread), measure)


def _normal_scores(distribution: Any, wanted: Array) -> tuple[Array, Array]:
    """Normal scores near `wanted` (k,) and the quantiles at them, as far out as SciPy is accurate."""
    from scipy.special import ndtr, ndtri

    sides = []
    for sign, quantile, tail in ((-1, distribution.ppf, distribution.cdf), (1, distribution.isf, distribution.sf)):
        depth = np.sort(sign * wanted[wanted < 0 if sign < 0 else wanted >= 0])
        scores, values = np.empty(0), np.empty(0)
        for part in np.array_split(depth, 12):
            try:
                x = quantile(ndtr(-part))
                found = -ndtri(tail(x))
            except (ValueError, RuntimeError, OverflowError):
                break
            good = np.logical_and.accumulate(np.isfinite(x) & (np.abs(found - part) < 1e-4))
            scores, values = np.append(scores, sign * found[good]), np.append(values, x[good])
            if not good.all():
                break
        sides.append((scores[::sign], values[::sign]))
    scores, values = (np.concatenate(pair) for pair in zip(*sides, strict=True))
    if len(scores) < 4 or (np.diff(values) <= 0).any():
        raise ValueError("SciPy cannot compute its quantiles")
    return scores, values


def _is_heavy(normal: Array, x: Array) -> bool:
    """Whether the upper tail falls more slowly than an exponential, whose quantiles are linear in log p."""
    from scipy.special import log_ndtr

    depth = -log_ndtr(-normal)
    near, middle, far = np.interp(min(depth[-1], 27.0) * np.array([1, 2, 3]) / 3, depth, x)
    return bool(far - middle > 1.25 * (middle - near))


def _to_normal(distribution: Any, lower: float, upper: float, median: float, spread: float) -> Marginal:
    """Make t the input's normal score: polynomials in a heavy-tailed input need not converge, or exist."""
    normal, x = _normal_scores(distribution, np.linspace(-REACH, REACH, 461))
    if np.isfinite(lower):
        shift, scale, warp = lower, spread, "log"
    elif np.isfinite(upper):
        shift, scale, warp = upper, -spread, "log"
    else:
        shift, scale, warp = median, spread, "asinh"
    knots = np.array([WARPS[warp][0]((x - shift) / scale), normal * np.sign(scale)])[:, :: int(np.sign(scale))]
    return Marginal(lower, upper, Coordinate(shift, scale, warp, knots), _normal(*knots[1, [0, -1]]))


@lru_cache(maxsize=64)
def _normal(first: float, last: float) -> Measure:
    from scipy.special import ndtr

    def density(t: Array) -> Array:
        return np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi)

    return _tabulated(*discretize(density, ndtr, np.linspace(first, last, 97)), density)


def _tabulated(t: Array, weights: Array, density: Callable[[Array], Array]) -> Measure:
    order = np.argsort(t)
    t, weights = t[order], weights[order] / weights.sum()
    return Measure(lanczos(t, weights, MAX_NODES), density, np.array([np.cumsum(weights) - weights / 2, t]))
