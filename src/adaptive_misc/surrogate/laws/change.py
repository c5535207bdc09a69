"""An expansion rewritten in the functions that are orthonormal under other marginals."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from adaptive_misc.aliases import Array
from adaptive_misc.surrogate.expansion import Expansion
from adaptive_misc.surrogate.storage.packing import storable
from adaptive_misc.surrogate.terms import Products
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.marginal import Marginal
from adaptive_misc.variables.polynomials import Recurrence, lanczos

type Degrees = NDArray[np.int16]  # (p, d): each product's degree in each input


@storable
@dataclass(frozen=True)
class Quadrature:
    """A marginal in plain numbers and the user's units. `rule` (2, k) has points and weights."""

    lower: float
    upper: float
    quantiles: Array
    rule: Array

    @classmethod
    def of(cls, marginal: Marginal) -> "Quadrature":
        t, weights = marginal.measure.quadrature
        return cls(marginal.lower, marginal.upper, marginal.quantiles, np.array([marginal.from_coordinate(t), weights]))


def in_law(expansion: Expansion, changed: Mapping[int, Marginal | Quadrature]) -> Expansion:
    """The same function, orthonormal under new marginals of the inputs with these numbers.

    An input that becomes fixed or discrete has only as many functions as values, and agrees at those alone.
    """
    bases, degrees, coefficients = list(expansion.bases), degrees_of(expansion), expansion.coefficients
    for variable, marginal in changed.items():
        quadrature = Quadrature.of(marginal) if isinstance(marginal, Marginal) else marginal
        bases[variable], matrix = _transform(bases[variable], quadrature, int(degrees[:, variable].max()) + 1)
        degrees, coefficients = _along(variable, matrix, degrees, coefficients)
    return Expansion(bases, *as_tree(degrees, coefficients))


def degrees_of(expansion: Expansion) -> Degrees:
    tree = expansion.products
    degrees = np.zeros((len(tree.parent), len(expansion.bases)), dtype=np.int16)
    for members in tree.generations:
        degrees[members] = degrees[tree.parent[members]]
        degrees[members, tree.variable[members]] = tree.degree[members]
    return degrees


def _transform(old: Basis, new: Quadrature, count: int) -> tuple[Basis, Array]:
    """The new basis, and a lower triangular matrix (count, m) whose row k is the old polynomial k in it."""
    z, weights = new.rule[:, new.rule[1] > 0]
    t, weights = old.coordinate.forward(z), weights / weights.sum()
    size, centre = min(count, len(np.unique(t))), t @ weights
    centred = lanczos(t - centre, weights, size)
    recurrence = Recurrence(centred.a + centre, centred.b)
    basis = replace(old, lower=new.lower, upper=new.upper, quantiles=new.quantiles)
    basis = replace(basis, recurrence=recurrence, synthesis=np.eye(size))
    if size < count or old.stable_recurrence.table is not None or basis.stable_recurrence.table is not None:
        return basis, np.tril(old.polynomials(z)[:count] * weights @ basis.polynomials(z).T)
    # The old recurrence, with t as the new Jacobi matrix. Unlike a projection, it keeps small entries accurate.
    jacobi = np.diag(recurrence.a) + np.diag(recurrence.b[1:], 1) + np.diag(recurrence.b[1:], -1)
    matrix, a, b = np.eye(count), old.recurrence.a, old.recurrence.b
    for k in range(count - 1):
        matrix[k + 1] = (jacobi @ matrix[k] - a[k] * matrix[k] - b[k] * matrix[k - 1]) / b[k + 1]
    return basis, matrix


def _keys(degrees: Degrees) -> NDArray[np.void]:
    """One sortable value (p,) for each row."""
    return np.ascontiguousarray(degrees).view(f"V{degrees.shape[1] * degrees.itemsize}").ravel()


def _along(variable: int, matrix: Array, degrees: Degrees, coefficients: Array) -> tuple[Degrees, Array]:
    """Transform each line of products that differ only in this variable, filling the gaps below its top."""
    from scipy.sparse import csr_array

    own, others = degrees[:, variable].astype(np.intp), degrees.copy()
    others[:, variable] = 0
    _, first, line = np.unique(_keys(others), return_index=True, return_inverse=True)
    reach, lengths = np.minimum(own + 1, matrix.shape[1]), np.zeros(len(first), dtype=np.intp)
    np.maximum.at(lengths, line, reach)
    starts, filled = np.cumsum(lengths) - lengths, np.repeat(others[first], lengths, axis=0)
    filled[:, variable] = np.arange(len(filled)) - np.repeat(starts, lengths)
    source = np.repeat(np.arange(len(own)), reach)
    degree = np.arange(len(source)) - np.repeat(np.cumsum(reach) - reach, reach)
    entries = matrix[own[source], degree], (starts[line[source]] + degree, source)
    return filled, csr_array(entries, shape=(len(filled), len(own))) @ coefficients


def _last_variables(degrees: Degrees) -> NDArray[np.intp]:
    return np.max((degrees > 0) * np.arange(degrees.shape[1]), axis=1)


def _parents(degrees: Degrees) -> Degrees:
    parents = degrees.copy()
    parents[np.arange(len(degrees)), _last_variables(degrees)] = 0
    return parents


def as_tree(degrees: Degrees, coefficients: Array) -> tuple[Products, Array]:
    """Distinct products as a tree, and their coefficients (p, q), with zeros for the parents that were missing."""
    missing = degrees
    while len(missing):
        wanted = np.setdiff1d(_keys(_parents(missing)), _keys(degrees))
        missing = wanted.view(degrees.dtype).reshape(-1, degrees.shape[1])
        degrees = np.concatenate([degrees, missing])
    order = np.argsort(np.count_nonzero(degrees, axis=1), kind="stable")
    degrees, coefficients = degrees[order], np.pad(coefficients, [(0, len(order) - len(coefficients)), (0, 0)])[order]
    keys, last = _keys(degrees), _last_variables(degrees)
    sorter = np.argsort(keys)
    parent = sorter[np.searchsorted(keys, _keys(_parents(degrees)), sorter=sorter)]
    return Products(parent, last, degrees[np.arange(len(last)), last].astype(np.intp)), coefficients
