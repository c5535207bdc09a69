"""The paper's own form of MISC: tensor-product interpolants, weighted by combination coefficients.

Builds use the equivalent sum of surpluses (hierarchy.py). This form draws the paper's illustrations,
and the tests hold each form to the other.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, Model
from adaptive_misc.collocation.rules import GROWTH, clenshaw_curtis

type MultiIndex = tuple[int, ...]

node_count = GROWTH["doubling"]


def tensor_grid(beta: MultiIndex) -> Array:
    """The Clenshaw-Curtis grid of levels beta on [-1, 1]^d, shape (points, d)."""
    return np.array(list(itertools.product(*(clenshaw_curtis(node_count(level)) for level in beta))))


def is_new(beta: MultiIndex) -> BoolArray:
    """Which points (points,) of `tensor_grid(beta)` are in no coarser grid."""
    fresh = [np.arange(node_count(level)) >= (node_count(level - 1) if level else 0) for level in beta]
    return np.array([all(flags) for flags in itertools.product(*fresh)])


def lagrange(nodes: Array, t: Array) -> Array:
    """The Lagrange polynomials of the nodes (m,) at the points t (n,): shape (n, m)."""
    others = [np.delete(nodes, j) for j in range(len(nodes))]
    return np.column_stack(
        [np.prod((t[:, None] - rest) / (node - rest), axis=1) for node, rest in zip(nodes, others, strict=True)]
    )


def tensor_interpolant(model: Model, alpha: MultiIndex, beta: MultiIndex, z: Array) -> Array:
    """f_{alpha,beta} at the points z (n, d) in [-1, 1]^d: shape (n,) or (n, q)."""
    basis = np.ones((len(z), 1))
    for t, level in zip(z.T, beta, strict=True):
        factor = lagrange(clenshaw_curtis(node_count(level)), t)
        basis = (basis[:, :, None] * factor[:, None, :]).reshape(len(z), -1)
    return basis @ np.asarray(model(alpha, tensor_grid(beta)))


def combine(model: Model, coefficients: Mapping[MultiIndex, int], z: Array) -> Array:
    """The sum of c f_{alpha,beta} at z (n, d): shape (n,) or (n, q). An index is alpha followed by beta."""
    d = z.shape[1]
    terms = [c * tensor_interpolant(model, i[:-d], i[-d:], z) for i, c in coefficients.items() if c]
    return np.sum(terms, axis=0)


def combination_coefficients(indices: Iterable[MultiIndex]) -> dict[MultiIndex, int]:
    """Algorithm 2, applied to each index of a downward-closed set in turn."""
    coefficients: dict[MultiIndex, int] = {}
    for new in sorted(set(indices), key=lambda index: (sum(index), index)):
        coefficients[new] = 0
        for difference in itertools.product(*((0, 1) if entry else (0,) for entry in new)):
            old = tuple(entry - step for entry, step in zip(new, difference, strict=True))
            if old not in coefficients:
                raise ValueError(f"the index set is not downward closed: it has {new} but not {old}")
            coefficients[old] += (-1) ** sum(difference)
    return coefficients


def isotropic_set(entries: int, level: int) -> Iterator[MultiIndex]:
    """Every index of that many entries whose sum is at most `level`."""
    for total in range(level + 1):
        for raised in itertools.combinations_with_replacement(range(entries), total):
            yield tuple(raised.count(entry) for entry in range(entries))


def isotropic_coefficients(entries: int, level: int) -> dict[MultiIndex, int]:
    """Smolyak's closed form for the non-zero coefficients of `isotropic_set`."""
    gaps = {index: level - sum(index) for index in isotropic_set(entries, level)}
    return {index: (-1) ** gap * math.comb(entries - 1, gap) for index, gap in gaps.items() if gap < entries}


def point_count(betas: Iterable[MultiIndex]) -> int:
    """The number of distinct points in the grids of a downward-closed set."""
    return sum(math.prod(node_count(level) - node_count(level - 1) for level in beta if level) for beta in betas)
