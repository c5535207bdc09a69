"""The surrogate as a polynomial chaos expansion: the change of basis, and fast evaluation."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.inputs import Basis, starts_of
from adaptive_misc.collocation.terms import Products


def chunks(count: int, rows: int) -> Iterator[slice]:
    """Slices of `count` points, so short that `rows` numbers for each point stay in the cache."""
    size = max(32, min(4096, 400_000 // rows))
    return (slice(start, start + size) for start in range(0, count, size))


def _factors(products: Products, starts: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """One entry for each factor of each product: the product, the factor's row, and the product without it."""
    function = starts[products.variable] + products.degree
    keys = products.parent * starts[-1] + function
    order = np.argsort(keys)
    width = len(products.generations)
    factor, without = np.zeros((2, len(keys), width), dtype=np.intp)
    for depth, members in enumerate(products.generations):
        parents = products.parent[members]
        factor[members, :depth] = factor[parents, :depth]
        wanted = without[parents, :depth] * starts[-1] + function[members, None]
        without[members, :depth] = order[np.searchsorted(keys, wanted, sorter=order)]
        factor[members, depth], without[members, depth] = function[members], parents
    product, place = np.nonzero(factor)
    return product, factor[product, place], without[product, place]


def to_orthonormal(bases: Sequence[Basis], products: Products, totals: Array) -> Array:
    """Coefficients (p, q) of the same products in orthonormal polynomials, by one 1-D transform a variable."""
    starts = starts_of(bases)
    product, factor, without = _factors(products, starts)
    order = np.argsort(factor, kind="stable")
    bounds = np.searchsorted(factor[order], starts)
    coefficients = totals.copy()
    for variable, basis in enumerate(bases):
        entries = order[bounds[variable] : bounds[variable + 1]]
        degree = factor[entries] - starts[variable]
        # A line holds the products that differ only in this variable's degree.
        roots, line = np.unique(without[entries], return_inverse=True)
        lines = np.zeros((len(basis.synthesis), len(roots), totals.shape[1]))
        lines[degree, line] = coefficients[product[entries]]
        lines = np.tensordot(basis.synthesis, lines, axes=(0, 0))
        coefficients[product[entries]] = lines[degree, line]
        coefficients[roots] += lines[0]
    return coefficients


class Expansion:
    """The sum of `coefficients` (p, q) times products of orthonormal polynomials."""

    def __init__(self, bases: Sequence[Basis], products: Products, coefficients: Array) -> None:
        self.bases = bases
        self.products = products
        self.coefficients = coefficients
        self._starts = starts_of(bases)

    @cached_property
    def _folded(self) -> tuple[Products, Any]:
        """The products that are parents, and a sparse matrix that sums the last factors of their children.

        Most products are leaves of the tree, and this way a leaf costs one multiply-add a point.
        """
        from scipy.sparse import csr_array

        tree, outputs = self.products, self.coefficients.shape[1]
        product, output = np.nonzero(self.coefficients)
        needed = np.arange(len(tree.parent)) == 0
        needed[tree.parent[product]] = True
        for members in reversed(tree.generations):
            needed[tree.parent[members[needed[members]]]] = True
        number = np.cumsum(needed) - 1
        parents = Products(number[tree.parent[needed]], tree.variable[needed], tree.degree[needed])
        rows = number[tree.parent[product]] * outputs + output
        columns = self._starts[tree.variable[product]] + tree.degree[product]
        shape = (len(parents.parent) * outputs, self._starts[-1])
        return parents, csr_array((self.coefficients[product, output], (rows, columns)), shape=shape)

    def __call__(self, z: Array) -> Array:
        """Values (n, q) at the points z (n, d)."""
        parents, matrix = self._folded
        outputs = self.coefficients.shape[1]
        values = np.empty((len(z), outputs))
        for block in chunks(len(z), self._starts[-1] // 16 + 1):
            columns = np.ascontiguousarray(z[block].T)
            functions = np.concatenate(
                [basis.polynomials(t) for basis, t in zip(self.bases, columns, strict=True)]
            )
            for part in chunks(columns.shape[1], sum(matrix.shape)):
                rows = np.ascontiguousarray(functions[:, part])
                sums = (matrix @ rows).reshape(-1, outputs, rows.shape[1])
                values[block][part] = np.einsum("pn,pqn->nq", parents.evaluate(rows, self._starts), sums)
        return values
