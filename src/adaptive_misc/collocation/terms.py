"""A surrogate as a list of terms, each a product of one-dimensional functions with a coefficient."""

from array import array
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.collocation.hierarchy import Index
from adaptive_misc.collocation.levels import Position
from adaptive_misc.collocation.rules import Rule


@dataclass(frozen=True)
class Products:
    """Products of 1-D functions, as a tree. All arrays have shape (p,).

    Product 0 is the constant 1. Product i is the earlier product `parent[i]` times function number
    `degree[i]` of the variable `variable[i]`, which comes after all variables of that parent.
    """

    parent: IntArray
    variable: IntArray
    degree: IntArray

    @cached_property
    def generations(self) -> list[IntArray]:
        """The products of one variable, those of two, and so on."""
        found: list[IntArray] = []
        current = np.arange(len(self.parent)) == 0
        while True:
            current = current[self.parent]
            current[0] = False
            if not current.any():
                return found
            found.append(np.flatnonzero(current))

    def evaluate(self, functions: Array, starts: IntArray) -> Array:
        """All products (p, n). Row `starts[v] + k` of `functions` (f, n) is function k of variable v."""
        values = np.empty((len(self.parent), functions.shape[1]))
        values[0] = 1.0
        rows = starts[self.variable] + self.degree
        for members in self.generations:
            values[members] = values[self.parent[members]] * functions[rows[members]]
        return values


@dataclass(frozen=True)
class Terms:
    """Term i is `coefficient[i]` (t, q) times product `product[i]`. Step `step[i]` added it, for `model[i]`."""

    products: Products
    product: IntArray
    step: IntArray
    model: IntArray
    coefficient: Array

    def select(self, keep: BoolArray) -> "Terms":
        """The terms where `keep` (t,) is true."""
        return Terms(self.products, self.product[keep], self.step[keep], self.model[keep], self.coefficient[keep])

    def totals(self) -> Array:
        """The coefficient of each product, shape (p, q)."""
        totals = np.zeros((len(self.products.parent), self.coefficient.shape[1]))
        np.add.at(totals, self.product, self.coefficient)
        return totals


class TermLog:
    """Collects terms as a build goes."""

    def __init__(self, rules: list[Rule]) -> None:
        self._rules = rules
        self._spans: dict[Index, range] = {(): range(1)}
        self._tree = array("q", (0, 0, 0))  # parent, variable and degree of each product
        self._labels = array("q")  # first product, count, step and model of each surplus
        self._coefficients = array("d")
        self._terms: Terms | None = None
        self.models: dict[Position, int] = {}
        self.top_levels = [0] * len(rules)

    def number(self, position: Position) -> int:
        return self.models.setdefault(position, len(self.models))

    def append(self, step: int, position: Position, beta: Index, surplus: Array | float) -> None:
        """Add a surplus, (points, q) or one number, on the new points of beta."""
        span = self._spans.get(beta)
        if span is None:
            axis, level = beta[-1]
            degrees = range(*self._rules[axis].counts[level - 1 : level + 1])
            start = len(self._tree) // 3
            for parent in self._spans[beta[:-1]]:
                for degree in degrees:
                    self._tree.extend((parent, axis, degree))
            span = self._spans[beta] = range(start, len(self._tree) // 3)
            self.top_levels[axis] = max(self.top_levels[axis], level)
        self._labels.extend((span.start, len(span), step, self.number(position)))
        if isinstance(surplus, float):
            self._coefficients.append(surplus)
        else:
            self._coefficients.frombytes(surplus.tobytes())
        self._terms = None

    def terms(self) -> Terms:
        self._terms = self._terms or self._gather()
        return self._terms

    def _gather(self) -> Terms:
        start, count, step, model = np.array(self._labels, dtype=np.intp).reshape(-1, 4).T
        product = np.repeat(start - (np.cumsum(count) - count), count) + np.arange(count.sum())
        products = Products(*np.array(self._tree, dtype=np.intp).reshape(-1, 3).T.copy())
        coefficient = np.array(self._coefficients).reshape(len(product), -1)
        return Terms(products, product, np.repeat(step, count), np.repeat(model, count), coefficient)
