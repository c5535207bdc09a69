"""The surrogate as a polynomial chaos expansion: the change of basis, and fast evaluation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.surrogate.storage.packing import storable
from adaptive_misc.surrogate.terms import Products
from adaptive_misc.variables.basis import Basis, starts_of

MANY_OUTPUTS = 32
LINES = 1024  # that change their basis at a time, so that they stay in the cache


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


class ChangeOfBasis:
    """From the surpluses' functions to orthonormal polynomials, by one 1-D transform for each variable."""

    def __init__(self, bases: Sequence[Basis], products: Products) -> None:
        starts = starts_of(bases)
        product, factor, without = _factors(products, starts)
        order = np.argsort(factor, kind="stable")
        bounds = np.searchsorted(factor[order], starts)
        self._transforms = []
        for variable, basis in enumerate(bases):
            entries = order[bounds[variable] : bounds[variable + 1]]
            # A line holds the products that differ only in this variable's degree.
            roots, line = np.unique(without[entries], return_inverse=True)
            for first in range(0, len(roots), LINES):
                own = (first <= line) & (line < first + LINES)
                degree = factor[entries[own]] - starts[variable]
                used = slice(degree.max() + 1)
                piece = product[entries[own]], degree, line[own] - first, roots[first : first + LINES]
                self._transforms.append((basis.synthesis[used, used].T, *piece))

    def __call__(self, totals: Array) -> Array:
        """The coefficients (p, q) of the same products in the new basis."""
        coefficients = totals.copy()
        for matrix, members, degree, line, roots in self._transforms:
            width = max(1, 500_000 // (len(matrix) * len(roots) + 1))  # columns at a time, to bound the memory
            for start in range(0, totals.shape[1], width):
                part = coefficients[:, start : start + width]
                lines = np.zeros((len(matrix), len(roots), part.shape[1]))
                lines[degree, line] = part[members]
                lines = (matrix @ lines.reshape(len(matrix), -1)).reshape(lines.shape)
                part[members] = lines[degree, line]
                part[roots] += lines[0]
        return coefficients


class HornerPlan(NamedTuple):
    """The sum, nested along the tree of products, so that a leaf costs one multiply-add a point.

    `plan` (s, 4) walks the tree, and meets each branch twice: with its depth, the row of its last factor, and a span
    of `rows` (p,) and `weights` (q, p), which hold last factors and coefficients. On the way in the span is the
    branch itself and then its leaves. On the way out it is empty.
    """

    plan: IntArray
    rows: IntArray
    weights: Array


def _horner_plan(products: Products, starts: IntArray, coefficients: Array) -> HornerPlan:
    parent, row = products.parent.tolist(), starts[products.variable] + products.degree
    children: dict[int, list[int]] = defaultdict(list)
    linked = {0}
    for product in np.flatnonzero(coefficients.any(axis=1)).tolist():
        while product not in linked:
            linked.add(product)
            children[parent[product]].append(product)
            product = parent[product]
    plan, terms, stack = [], list[int](), [(0, 0, True)]
    while stack:
        product, depth, is_entering = stack.pop()
        begin = len(terms)
        if is_entering:
            terms += [product, *(child for child in children[product] if child not in children)]
            stack += [(product, depth, False)] * (depth > 0)
            stack += [(child, depth + 1, True) for child in children[product] if child in children]
        plan.append((depth, row.item(product), begin, len(terms)))
    return HornerPlan(np.array(plan, dtype=np.intp), row[terms].astype(np.intp), coefficients[terms].T.copy())


@storable
@dataclass(frozen=True, eq=False)
class Expansion:
    """The sum of `coefficients` (p, q) times products of orthonormal polynomials."""

    bases: Sequence[Basis]
    products: Products
    coefficients: Array

    @cached_property
    def _columns(self) -> dict[bytes, "Expansion"]:
        return {}

    def columns(self, numbers: IntArray) -> "Expansion":
        """The expansion of some outputs (k,)."""
        if (key := numbers.tobytes()) not in self._columns:
            self._columns[key] = Expansion(self.bases, self.products, self.coefficients[:, numbers])
        return self._columns[key]

    @cached_property
    def _tables(self) -> tuple[Array, Array, IntArray]:
        maps = [basis.coordinate for basis in self.bases]
        affine = [(0.0, 1.0) if each.knots.size else (each.shift, 1 / each.scale) for each in maps]
        a = np.concatenate([basis.recurrence.a for basis in self.bases])
        b = np.concatenate([basis.recurrence.b for basis in self.bases])
        u = np.roll(1 / np.where(b == 0, 1.0, b), -1)
        return np.array(affine), np.column_stack([u, -a * u, -b * u]), starts_of(self.bases)

    @cached_property
    def _plan(self) -> HornerPlan:
        return _horner_plan(self.products, self._tables[2], self.coefficients)

    def __call__(self, z: Array) -> Array:
        """Values (n, q) at the points z (n, d)."""
        # For many outputs a product of matrices is faster, and the kernel knows no tables.
        if self.coefficients.shape[1] > MANY_OUTPUTS or any(b.stable_recurrence.table is not None for b in self.bases):
            return self._by_products(z)
        from adaptive_misc.surrogate.kernel import evaluate

        warped = [axis for axis, basis in enumerate(self.bases) if basis.coordinate.knots.size]
        # One layout, so that the kernel is compiled once.
        z = z.copy() if warped or not (z.flags.c_contiguous and z.flags.writeable) else z
        for axis in warped:
            z[:, axis] = self.bases[axis].coordinate.forward(z[:, axis])
        values = np.empty((len(z), self.coefficients.shape[1]))
        evaluate(z, *self._tables, *self._plan, values)
        return values

    def _by_products(self, z: Array) -> Array:
        values, starts = np.empty((len(z), self.coefficients.shape[1])), starts_of(self.bases)
        for part in chunks(len(z), len(self.coefficients)):
            functions = np.concatenate([basis.polynomials(z[part, axis]) for axis, basis in enumerate(self.bases)])
            values[part] = self.products.evaluate(functions, starts).T @ self.coefficients
        return values
