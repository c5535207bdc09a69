"""Pearson's correlations as a user gives them, and those of the normal scores that produce them."""

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Array
from adaptive_misc.variables.joint.scores import GRID, TABULATED, Scores
from adaptive_misc.variables.polynomials import Recurrence

type Correlation = Mapping[tuple[str, str], float] | ArrayLike | None

ROUND_OFF = 1e-9
TERMS = 120  # of Mehler's series; only a discrete input at a correlation near its largest needs more than a few
MOST_IN_TAILS = 0.01  # of an input's variance; with more beyond 1e-12, the variance is as good as infinite


def read_correlation(correlation: Correlation, names: Sequence[str], base: Array | None = None) -> Array:
    """The matrix (d, d) in the order of `names`. Pairs that are not named keep their entry of `base`, or zero."""
    matrix = np.eye(len(names)) if base is None else base.copy()
    if correlation is None:
        return matrix
    if isinstance(correlation, Mapping):
        pairs = _checked_pairs(correlation, names)
    elif hasattr(correlation, "columns") and any(isinstance(label, str) for label in correlation.columns):
        pairs = _checked_pairs(_labelled_pairs(correlation), names)
    else:
        pairs = _checked_pairs(_pairs_of(correlation, names, names), names)
    for (first, second), value in pairs.items():
        matrix[first, second] = matrix[second, first] = value
    return matrix


def _labelled_pairs(table: object) -> dict[tuple[str, str], float]:
    rows, columns = list(table.index), list(table.columns)  # type: ignore[attr-defined]
    rows = rows if any(isinstance(label, str) for label in rows) else columns
    if len(set(columns)) < len(columns) or sorted(map(str, rows)) != sorted(map(str, columns)):
        raise ValueError(f"the correlation matrix must name each input once in its rows, {rows}, as in its columns")
    return _pairs_of(table, rows, columns)


def _pairs_of(table: object, rows: Sequence[str], columns: Sequence[str]) -> dict[tuple[str, str], float]:
    try:
        matrix = np.asarray(table, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(())
    if not matrix.ndim:
        raise TypeError(f'correlation must be pairs, as in {{("a", "b"): 0.5}}, or a matrix of numbers: {table!r:.80}')
    if matrix.shape != (len(rows), len(columns)):
        raise ValueError(
            f"the correlation matrix must have a row and a column for each of the {len(columns)} inputs "
            f"({', '.join(columns):.200}), not the shape {matrix.shape}"
        )
    return {(row, column): matrix.item(i, j) for i, row in enumerate(rows) for j, column in enumerate(columns)}


def _checked_pairs(given: Mapping[tuple[str, str], float], names: Sequence[str]) -> dict[tuple[int, int], float]:
    numbers, pairs = {name: number for number, name in enumerate(names)}, dict[tuple[int, int], float]()
    for key, value in given.items():
        if not isinstance(key, tuple) or len(key) != 2:
            raise TypeError(f'each key of correlation must be two names, as in {{("a", "b"): 0.5}}, not {key!r}')
        if unknown := [name for name in key if name not in numbers]:
            raise ValueError(f"correlation names {unknown[0]!r}, but the inputs are {', '.join(names)}")
        subject = f"the correlation of {key[0]!r} and {key[1]!r}"
        if not isinstance(value, Real) or isinstance(value, bool):
            raise TypeError(f"{subject} must be a number, not {value!r}")
        first, second = sorted(numbers[name] for name in key)
        if first == second:
            if not abs(value - 1) <= ROUND_OFF:
                raise ValueError(f"the correlation of {key[0]!r} with itself is 1, not {value}. Is it a covariance?")
        elif abs(abs(value) - 1) <= ROUND_OFF:
            raise ValueError(f"{subject} is {value:g}, so they are one input: compute one from the other in the model")
        elif not abs(value) < 1:
            raise ValueError(f"{subject} must lie between -1 and 1, not be {value}")
        elif abs((earlier := pairs.setdefault((first, second), float(value))) - value) > ROUND_OFF:
            raise ValueError(f"the correlations are not symmetric: {subject} is given as {earlier} and as {value}")
    return pairs


def normal_correlation(pearson: Array, scores: Sequence[Scores], names: Sequence[str]) -> Array:
    """The correlations (d, d) of the normal scores at which the inputs have those of `pearson` (d, d).

    This is Nataf's model (Liu and Der Kiureghian, 1986). By Mehler's formula, the inputs' correlation is a power
    series in that of their scores, with the products of their Hermite coefficients.
    """
    from scipy.optimize import brentq

    if culprits := _inconsistent(pearson, names):
        raise ValueError(f"the correlation matrix is not positive definite: the entries of {culprits} conflict")
    pairs, normal = np.argwhere(np.triu(pearson, 1)), np.eye(len(names))
    shapes = {number: _standardized(scores[number], names[number]) for number in np.unique(pairs)}
    hermite = _hermite_functions()
    series = {number: hermite @ shape for number, shape in shapes.items()}
    for i, j in pairs:
        least, most = shapes[i] @ shapes[j][::-1], shapes[i] @ shapes[j]
        if not least < pearson[i, j] < most:
            raise ValueError(
                f"with their distributions, {names[i]!r} and {names[j]!r} can only have a correlation between "
                f"{least:.3g} and {most:.3g}, not {pearson[i, j]:g}"
            )
        # Two more terms stand for the rest of the series, so that it is exact at -1 and 1.
        terms = np.append(series[i] * series[j], [0.0, 0.0])
        terms[-2:] = (most + least) / 2 - terms[::2].sum(), (most - least) / 2 - terms[1::2].sum()
        terms[0] -= pearson[i, j]
        normal[i, j] = normal[j, i] = brentq(np.polynomial.Polynomial(terms), -1.0, 1.0)
    if culprits := _inconsistent(normal, names):
        raise ValueError(
            f"the distributions of {culprits} cannot have all these correlations at once under a normal copula: "
            "the matrix of their normal scores would not be positive definite. Weaken the strongest"
        )
    return normal


def _inconsistent(matrix: Array, names: Sequence[str]) -> str:
    """The names of a few inputs whose matrix is not positive definite; none if the whole is."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] > ROUND_OFF:
        return ""
    order = np.argsort(-np.abs(vectors[:, 0]), kind="stable")
    groups = (np.sort(order[:count]) for count in range(2, len(names)))
    group = next((each for each in groups if np.linalg.eigvalsh(matrix[np.ix_(each, each)])[0] <= ROUND_OFF), order)
    return ", ".join(repr(names[number]) for number in np.sort(group))


def _root_weights() -> Array:
    roots = np.exp(-(GRID**2) / 4)
    return roots / np.linalg.norm(roots)


def _standardized(scores: Scores, name: str) -> Array:
    """The input at `GRID`, less its mean and times the roots of the weights: a unit vector."""
    roots, values = _root_weights(), scores.value(GRID)
    if values[0] == values[-1]:
        raise ValueError(f"{name!r} is fixed, so it cannot be correlated with another input")
    shape = (values - roots**2 @ values) * roots
    shape /= np.linalg.norm(shape)
    if np.sum(shape[np.abs(GRID) > TABULATED] ** 2) > MOST_IN_TAILS:
        raise ValueError(f"the tails of {name!r} are too heavy for it to have a variance, and so a correlation")
    return shape


def _hermite_functions() -> Array:
    """Orthonormal rows (TERMS, k) on `GRID`."""
    return Recurrence(np.zeros(TERMS), np.sqrt(np.arange(TERMS))).evaluate(GRID, TERMS) * _root_weights()
