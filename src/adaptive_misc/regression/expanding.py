"""A fit as a sparse orthonormal expansion: the form in which its statistics are exact."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from adaptive_misc.aliases import Array
from adaptive_misc.regression.prior.spectrum import Features
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.terms import Products
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.polynomials import Recurrence

type Degrees = NDArray[np.uint8]

BLOCK = 250_000  # numbers at a time, so that they stay in the cache


@dataclass(frozen=True)
class Series:
    """Term i is `coefficients[i]` (p, q) times each input's function of degree `degrees[i]` (p, d).

    Term 0 is the constant.
    """

    degrees: Degrees
    coefficients: Array

    @classmethod
    def constant(cls, values: Array, inputs: int) -> "Series":
        return cls(np.zeros((1, inputs), np.uint8), np.array(values, dtype=float)[None])

    @property
    def deviation(self) -> Array:
        """Shape (q,)."""
        return np.linalg.norm(self.coefficients[1:], axis=0)

    def __call__(self, features: Features) -> Array:
        """Values (n, q) at the points that have these features."""
        values = np.zeros((len(features[0]), self.coefficients.shape[1]))
        for terms, products in _products(self.degrees, features):
            values += products.T @ self.coefficients[terms]
        return values

    def __mul__(self, factors: Array | float) -> "Series":
        return Series(self.degrees, self.coefficients * factors)

    def pruned(self, allowed: Array) -> "Series":
        """Without the smallest terms, as many as change no output by more than `allowed` (q,) in RMS."""
        squares = np.square(self.coefficients / (allowed + 1e-100))
        order = np.argsort(squares[1:].max(axis=1), kind="stable") + 1
        keep = np.r_[0, np.sort(order[(np.cumsum(squares[order], axis=0) > 1).any(axis=1)])]
        return Series(self.degrees[keep], self.coefficients[keep])

    def expansion(self, bases: Sequence[Basis]) -> Expansion:
        """The same sum on a tree of products, with each basis cut to the degrees in use."""
        tree: dict[tuple[int, int, int], int] = {(0, 0, 0): 0}
        product = np.zeros(len(self.degrees), dtype=np.intp)
        for variable, column in enumerate(self.degrees.T):
            used = np.flatnonzero(column)
            steps = zip(product[used].tolist(), column[used].tolist(), strict=True)
            product[used] = [tree.setdefault((parent, variable, degree), len(tree)) for parent, degree in steps]
        coefficients = np.zeros((len(tree), self.coefficients.shape[1]))
        coefficients[product] = self.coefficients
        cut = [_leading(basis, int(top) + 1) for basis, top in zip(bases, self.degrees.max(axis=0), strict=True)]
        return Expansion(cut, Products(*np.array(list(tree), dtype=np.intp).T.copy()), coefficients)


def total(parts: Sequence[Series]) -> Series:
    """The sum of one series or more, in the same functions."""
    if len(parts) == 1:
        return parts[0]
    degrees = np.concatenate([part.degrees for part in parts])
    _, first, term = np.unique(degrees.view(f"V{degrees.shape[1]}")[:, 0], return_index=True, return_inverse=True)
    coefficients, start = np.zeros((len(first), parts[0].coefficients.shape[1])), 0
    for part in parts:
        coefficients[term[start : start + len(part.degrees)]] += part.coefficients
        start += len(part.degrees)
    return Series(degrees[first], coefficients)


def single_terms(coefficients: Array) -> Series:
    """The sum of each input's functions of degree 1 and above, with `coefficients` (d, degrees, q)."""
    variable, degree = np.indices(coefficients.shape[:2]).reshape(2, -1)
    degrees = np.zeros((len(variable) + 1, len(coefficients)), np.uint8)
    degrees[np.arange(len(variable)) + 1, variable] = degree + 1
    return Series(degrees, np.pad(coefficients.reshape(len(variable), -1), ((1, 0), (0, 0))))


def largest_terms(sizes: Array, count: int) -> Degrees:
    """The constant, and the `count` terms with the largest product of `sizes` (d, degrees), in which degree 0 is 1."""
    degrees, size = np.zeros((1, len(sizes)), np.uint8), np.ones(1)
    for variable in np.argsort(-sizes.max(axis=1), kind="stable"):
        # What later inputs multiply by is the same for all terms, so none that is dropped here could return.
        grown = np.outer(size, np.r_[1.0, sizes[variable]]).ravel()
        least = np.partition(grown, -count)[-count] if len(grown) > count else 0.0
        keep = np.union1d(np.flatnonzero(grown > max(least, 1e-20 * grown[1:].max())), [0])
        term, degree = np.divmod(keep, sizes.shape[1] + 1)
        degrees, size = degrees[term], grown[keep]
        degrees[:, variable] = degree
    return degrees


def from_products(degrees: Degrees, factors: Features, weights: Array) -> Series:
    """Some terms of the sum over i of `weights[i]` (n, q) times the product over j of (1 + `factors[j][i]` . p_j)."""
    return Series(degrees, np.concatenate([products @ weights for _, products in _products(degrees, factors)]))


def _products(degrees: Degrees, features: Features) -> Iterator[tuple[slice, Array]]:
    """The terms' values (terms, n), a few terms at a time."""
    functions = np.concatenate([np.ones((1, len(features[0]))), *(each.T for each in features)])
    term, variable = np.nonzero(degrees)
    place = np.arange(len(term)) - np.searchsorted(term, term)
    rows = np.zeros((len(degrees), place.max(initial=0) + 1), dtype=np.intp)
    rows[term, place] = variable * features[0].shape[1] + degrees[term, variable]
    size = max(16, BLOCK // max(functions.shape[1], 1))
    for start in range(0, len(degrees), size):
        first, *others = rows[start : start + size].T
        products = functions[first]
        for row in others:
            if row.any():
                products *= functions[row]
        yield slice(start, start + size), products


def _leading(basis: Basis, size: int) -> Basis:
    recurrence = Recurrence(basis.recurrence.a[:size], basis.recurrence.b[:size])
    return replace(basis, recurrence=recurrence, synthesis=np.eye(size))
