"""An input that takes only certain values: a discrete scipy.stats distribution, or one fixed number."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from adaptive_misc.aliases import Array, Distribution
from adaptive_misc.limits import MAX_NODES
from adaptive_misc.variables.coordinates import Coordinate
from adaptive_misc.variables.frozen import parameters, support
from adaptive_misc.variables.marginal import Marginal, Measure
from adaptive_misc.variables.polynomials import MOST_TABULATED, Recurrence, lanczos, tabulated

MAX_VALUES = 100_000
NEGLIGIBLE = 1e-30  # as for the tails of a continuous law
HEAVY = 200  # deviations: a tail that reaches further falls more slowly than a geometric one, and is drawn in
FEW = 24  # of so many evenly spaced values, polynomials of every degree are still stable


def is_discrete(distribution: Distribution) -> bool:
    from scipy import stats

    family = getattr(distribution, "dist", distribution)
    # SciPy does not export the base of its newer discrete classes.
    return isinstance(family, stats.rv_discrete) or "DiscreteDistribution" in [c.__name__ for c in type(family).__mro__]


def fixed(value: float) -> Marginal:
    if not np.isfinite(value):
        raise ValueError(f"a fixed value must be finite, not {value}")
    return _from_atoms(np.array([value]), np.ones(1))


def discrete(distribution: Distribution) -> Marginal:
    family: Distribution = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):  # stats.rv_discrete(values=...)
        loc = 0.0 if family is distribution else parameters(distribution)[1]
        return _from_atoms(np.asarray(family.xk, dtype=float) + loc, np.asarray(family.pk, dtype=float))
    if family is distribution:
        return _from_atoms(*_on_integers(distribution))
    # With a fractional loc, SciPy would take round-off in a value for a value that cannot occur.
    shapes, loc = (distribution.args[:1], 0.0) if family.name == "poisson_binom" else parameters(distribution)[:2]
    values, weights = _on_integers(family(*shapes) if loc else distribution)
    return _from_atoms(values + loc, weights)


def _on_integers(distribution: Distribution) -> tuple[Array, Array]:
    """The values (k,) that are not negligible, and their probabilities."""
    lower, upper = support(distribution)
    median = float(distribution.icdf(0.5) if hasattr(distribution, "icdf") else distribution.ppf(0.5))
    for reach in (100, 3000, MAX_VALUES):
        values = np.arange(max(lower, median - reach), min(upper, median + reach) + 1)
        weights = distribution.pmf(values)
        is_whole = abs(weights.sum() - 1) < 1e-9
        beyond = max(weights[0] * (values[0] > lower), weights[-1] * (values[-1] < upper))
        if is_whole and beyond < NEGLIGIBLE:
            break
    if values[0] == lower and values[-1] == upper and not is_whole:
        raise ValueError(f"its probabilities add up to {weights.sum():.6g}, not to 1")
    # A long tail is cut where what is left could hardly be told from round-off.
    kept = np.sort(np.argsort(-weights, kind="stable")[: min(MAX_VALUES, (weights > NEGLIGIBLE).sum())])
    if not is_whole or weights.sum() - weights[kept].sum() > 1e-12 or beyond * reach > 1e-12:
        raise ValueError(
            f"it takes more than {MAX_VALUES:,} values; give it a continuous distribution, and round it in the model"
        )
    return values[kept], weights[kept]


def _from_atoms(values: Array, weights: Array) -> Marginal:
    if not (np.isfinite(values).all() and np.isfinite(weights).all()):
        raise ValueError("its values and weights must be finite")
    values, weights = values[weights > 0], weights[weights > 0] / weights.sum()
    if len(values) > MAX_VALUES:
        raise ValueError(f"it has {len(values):,} values, past the limit of {MAX_VALUES:,}")
    cumulative = np.minimum(np.cumsum(weights), 1.0)
    steps, options = np.repeat([0.0, *cumulative], 2)[1:-1], []
    for coordinate in _coordinates(values, weights, values[np.searchsorted(cumulative, 0.5)]):
        t = coordinate.forward(values)
        if (np.diff(t) > 0).all():
            options.append((_stable_recurrence(t, weights, steps), coordinate, t))
            if len(options[-1][0].a) == len(values):
                break
    if not options:
        raise ValueError("two of its values differ only by round-off")
    recurrence, coordinate, t = max(options, key=lambda option: len(option[0].a))
    staircase = np.array([steps, np.repeat(t, 2)])
    measure = Measure(recurrence, lambda at: np.interp(at, t, weights), staircase, atoms=np.array([t, weights]))
    return Marginal(float(values[0]), float(values[-1]), replace(coordinate, values=values), measure)


def _coordinates(values: Array, weights: Array, median: float) -> Iterator[Coordinate]:
    """The input itself suits a smooth model best. A few uneven values may need spreading out to be told apart."""
    spread = float(np.sqrt(weights @ (values - median) ** 2)) or 1.0
    if len(values) > MOST_TABULATED and np.abs(values - median).max() > HEAVY * spread:
        s = np.arcsinh((values[[0, -1]] - median) / spread)
        yield Coordinate(float(median), spread, "asinh", np.array([s, s]))
        return
    yield Coordinate(float(median), spread)
    if len(values) <= FEW:
        if values[0] > 0:
            yield Coordinate(0.0, 1.0, "log", np.array([np.log(values[[0, -1]]), [-1, 1]]))
        gap = float(np.diff(values).min())
        centred = Coordinate(float(values[0]), gap, "asinh")
        s = np.arcsinh((values - centred.shift) / gap)
        yield replace(centred, knots=np.array([s[[0, -1]], [-1, 1]]))
        yield replace(centred, knots=np.array([s, -np.cos(np.linspace(0, np.pi, len(s)))]))


def _stable_recurrence(t: Array, weights: Array, steps: Array) -> Recurrence:
    """Near as many degrees as atoms, a recurrence amplifies round-off. Without a table it is cut before that shows."""
    count = len(t) if len(t) <= MOST_TABULATED else MAX_NODES
    with np.errstate(all="ignore"):
        full = tabulated(lanczos(t, weights, count), np.array([steps, np.repeat(t, 2)]))
        functions = full.evaluate(t, count) * np.sqrt(weights)
        errors = np.abs(np.tril(functions @ functions.T) - np.eye(count)).max(axis=1)
    stable = int(np.logical_and.accumulate(errors < 1e-9).sum())
    return Recurrence(full.a[:stable], full.b[:stable], full.table)
