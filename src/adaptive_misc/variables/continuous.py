"""A continuous scipy.stats distribution: check it, and choose the coordinate and measure of its polynomials."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from types import SimpleNamespace

import numpy as np

from adaptive_misc.aliases import Array, Distribution
from adaptive_misc.limits import MAX_NODES, MAX_UNIFORM_NODES, MAX_VARIABLES
from adaptive_misc.variables.coordinates import WARPS, Coordinate
from adaptive_misc.variables.frozen import parameters, support
from adaptive_misc.variables.marginal import Marginal, Measure
from adaptive_misc.variables.polynomials import lanczos, legendre
from adaptive_misc.variables.quadrature import by_density, by_mass

# Tails beyond this many standard deviations of a normal (a probability of 1e-30) are cut off. On the
# bounded rest, polynomials of any degree are stable and no run is asked for at an absurd value.
REACH = 11.5


def continuous(distribution: Distribution) -> Marginal:
    from scipy import stats

    family = getattr(distribution, "dist", distribution)
    if hasattr(distribution, "icdf"):  # SciPy's newer classes, such as stats.Normal
        if isinstance(distribution, stats.Uniform):
            lower, upper = distribution.support()
            return continuous(stats.uniform(lower, upper - lower))
        names = {"pdf": "pdf", "cdf": "cdf", "sf": "ccdf", "ppf": "icdf", "isf": "iccdf", "support": "support"}
        return _analyse(SimpleNamespace(**{old: getattr(distribution, new) for old, new in names.items()}))
    if isinstance(distribution, stats.rv_histogram):
        return _analyse(distribution)
    if not isinstance(family, stats.rv_continuous):
        raise TypeError(f"expected a distribution such as stats.uniform(0, 1), or a number, not {distribution!r}")
    if family.__class__ is not getattr(stats, str(family.name), object).__class__:
        return _analyse(distribution)

    shapes, loc, scale = parameters(distribution)
    if not (np.isfinite(loc) and 0 < scale < np.inf):
        raise ValueError(f"it needs a finite loc and a finite scale above zero, not {loc} and {scale}")
    # Analysed at loc 0 and scale 1, so that 1e-7 and 1e11 are equally well served.
    unit = _standard(family.name, shapes)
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
    lower, upper = support(distribution)
    if name == "lognorm":
        knots = np.array([[-REACH * shapes[0], REACH * shapes[0]], [-REACH, REACH]])
        return Marginal(lower, upper, Coordinate(0.0, 1.0, "log", knots), standard_normal(-REACH, REACH))
    if name in ("loguniform", "reciprocal"):
        return Marginal(lower, upper, Coordinate(0.0, 1.0, "log", np.array([np.log(shapes), [-1, 1]])), _uniform())
    return _analyse(distribution)


def _analyse(distribution: Distribution) -> Marginal:
    lower, upper = support(distribution)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # SciPy warns in far tails; what it gets wrong there is dropped
        try:
            normal, x = _normal_scores(distribution, np.linspace(-REACH, REACH, 93))
        except ValueError:  # most of the mass may lie within round-off of a bound
            if not np.isfinite(upper - lower):
                raise
            normal, x = np.array([-1.0, 1.0]), np.array([lower, upper])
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
        rough = exact = by_density(distribution.pdf, distribution.cdf, edges)
        if abs(rough[1].sum() - 1) > 1e-12:  # mass so near a singularity that floats cannot sample the density
            # Some families do not declare the bound at which they are singular.
            ends = np.clip([first - spread, last + spread], lower, upper)
            exact = by_mass(distribution.pdf, distribution.cdf, np.union1d(edges, ends)) or rough
        probabilities, places = _fine_quantiles(distribution, edges)
    if abs(exact[1].sum() - 1) > 1e-4:
        raise ValueError(f"its density integrates to {exact[1].sum():.6g}, not to 1")
    if spread < 1e-6 * (deviation := float(np.sqrt(exact[1] @ (exact[0] - median) ** 2))):
        spread = deviation

    def tabulated(points: Array, weights: Array) -> Measure:
        return _tabulated((points - median) / spread, weights, lambda t: distribution.pdf(median + spread * t))

    measure = replace(tabulated(*exact), fine_quantiles=np.array([probabilities, (places - median) / spread]))
    if exact is not rough and abs(rough[1].sum() - 1) <= 1e-4:
        # Nodes follow from the quantiles, and users have stored runs at those of the rough table.
        measure = replace(measure, quantiles=tabulated(*rough).quantiles)
    return Marginal(lower, upper, Coordinate(median, spread), measure)


def _fine_quantiles(distribution: Distribution, edges: Array) -> tuple[Array, Array]:
    """Probabilities and inputs (k,), so close that a line between them keeps even a tail's relative accuracy."""
    from scipy.special import ndtri

    x, p = edges, distribution.cdf(edges)
    for _ in range(80):
        middle = (x[1:] + x[:-1]) / 2
        scores = ndtri(np.clip(p, 1e-12, 1 - 1e-12))
        if not (wide := middle[(np.diff(scores) > 0.02) & (middle > x[:-1]) & (middle < x[1:])]).size or len(x) > 3000:
            break
        place = np.searchsorted(x, wide)
        x, p = np.insert(x, place, wide), np.insert(p, place, distribution.cdf(wide))
    return np.fmax.accumulate(np.clip(p, 0.0, 1.0)), x


def _normal_scores(distribution: Distribution, wanted: Array) -> tuple[Array, Array]:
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


def _to_normal(distribution: Distribution, lower: float, upper: float, median: float, spread: float) -> Marginal:
    """Make t the input's normal score: polynomials in a heavy-tailed input need not converge, or exist."""
    normal, x = _normal_scores(distribution, np.linspace(-REACH, REACH, 461))
    if np.isfinite(lower):
        shift, scale, warp = lower, spread, "log"
    elif np.isfinite(upper):
        shift, scale, warp = upper, -spread, "log"
    else:
        shift, scale, warp = median, spread, "asinh"
    knots = np.array([WARPS[warp][0]((x - shift) / scale), normal * np.sign(scale)])[:, :: int(np.sign(scale))]
    return Marginal(lower, upper, Coordinate(shift, scale, warp, knots), standard_normal(*knots[1, [0, -1]]))


@lru_cache(maxsize=64)
def standard_normal(first: float, last: float) -> Measure:
    from scipy.special import ndtr

    def density(t: Array) -> Array:
        return np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi)

    return _tabulated(*by_density(density, ndtr, np.linspace(first, last, 97)), density)


def _tabulated(t: Array, weights: Array, density: Callable[[Array], Array]) -> Measure:
    order = np.argsort(t)
    t, weights = t[order], weights[order] / weights.sum()
    quantiles = np.array([np.cumsum(weights) - weights / 2, t])
    return Measure(lanczos(t, weights, MAX_NODES), density, quantiles, discretized=np.array([t, weights]))
