"""Nested one-dimensional rules: the nodes of each level, and what a level adds to the interpolant."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.limits import MAX_GRADUAL_NODES, MAX_NODES, MAX_UNIFORM_NODES, MAX_VARIABLES
from adaptive_misc.variables.marginal import Measure

RULES = ("auto", "clenshaw-curtis", "leja")

GROWTH = {
    "doubling": lambda level: 2**level + 1 if level else 1,  # the paper's m(l)
    "pairs": lambda level: 2 * level + 1,
    "single": lambda level: level + 1,
}


def clenshaw_curtis(count: int) -> Array:
    """The first `count` Clenshaw-Curtis nodes on [-1, 1], shape (count,).

    The first 2^l + 1 are the rule of level l. Within a level they come in opposite pairs, spread out
    as in a Leja sequence, so that every leading part interpolates well.
    """
    angles = [0.5, 0.0, 1.0]
    while len(angles) < count:
        half = angles[(len(angles) + 1) // 2] / 2 if len(angles) > 3 else 0.25
        angles += [half, 1 - half]
    return np.sin(np.pi * (0.5 - np.array(angles[:count])))  # a sine gives the exact 0 and exact symmetry


def _trials(measure: Measure) -> Array:
    if measure.atoms is not None:
        return measure.atoms[0]
    first, last = measure.quantiles[1, [0, -1]]
    trials = first + (last - first) * (1 - np.cos(np.linspace(0, np.pi, 8001))) / 2
    if measure.is_uniform:
        return trials
    # Not the very ends: a density may be infinite there, and a model undefined.
    return np.concatenate([trials[1:-1], measure.quantile(np.linspace(0.001, 0.999, 999))])


def weighted_leja(measure: Measure, count: int) -> Array:
    """Nodes (count,): the median, then each maximises sqrt(density) times the distances to those before."""
    trials = _trials(measure)
    nodes = [float(measure.quantile(0.5))]
    # An infinite density can draw a node so near another that round-off would pass for a slope.
    too_near = 1e-7 * measure.recurrence.b[1] if measure.atoms is None else 0.0
    with np.errstate(divide="ignore"):
        # The slight tilt settles ties between mirror images the same way on every machine.
        objective = np.log(np.nan_to_num(measure.density(trials), posinf=0.0)) / 2 + 1e-7 * trials
        while len(nodes) < count:
            distance = np.abs(trials - nodes[-1])
            objective += np.log(distance * (distance > too_near))
            nodes.append(float(trials[np.argmax(objective)]))
    return np.array(nodes)


@dataclass(frozen=True)
class Increment:
    """What a level adds to the interpolant of the level below, in n orthonormal functions, one a new node.

    With m nodes in all, `analysis` (n, m) turns the values at them into the functions' coefficients, and
    the rows of `synthesis` (n, m) give the functions in the orthonormal polynomials.
    """

    analysis: Array
    synthesis: Array


class Rule:
    """A sequence of nodes in the coordinate t, cut into nested levels."""

    def __init__(self, measure: Measure, nodes: Array, growth: str) -> None:
        self.measure = measure
        self.nodes = nodes
        self.counts = [1]  # nodes up to each level
        while (count := GROWTH[growth](len(self.counts))) <= len(nodes):
            self.counts.append(count)
        if self.counts[-1] < len(nodes):  # a discrete input's last values
            self.counts.append(len(nodes))
        self._increments: dict[int, Increment] = {}
        self._syntheses = {0: np.eye(1)}

    def to_orthonormal(self, level: int) -> Array:
        """The matrix (m, m) from values at the level's nodes to the interpolant's orthonormal coefficients."""
        count = self.counts[level]
        vandermonde = self.measure.recurrence.evaluate(self.nodes[:count], count).T
        scaling = 1 / np.linalg.norm(vandermonde, axis=1)  # far nodes would otherwise swamp the rest
        return np.linalg.inv(vandermonde * scaling[:, None]) * scaling

    def increment(self, level: int) -> Increment:
        if level not in self._increments:
            old = self.counts[level - 1]
            difference = self.to_orthonormal(level)
            difference[:old, :old] -= self.to_orthonormal(level - 1)
            synthesis = np.linalg.qr(difference[:, old:])[0].T
            self._increments[level] = Increment(synthesis @ difference, synthesis)
        return self._increments[level]

    def synthesis(self, top: int) -> Array:
        """The functions of all levels up to `top`, as rows (m, m) of coefficients of the orthonormal polynomials."""
        if top not in self._syntheses:
            matrix = np.eye(self.counts[top])
            for level in range(1, top + 1):
                old, new = self.counts[level - 1 : level + 1]
                matrix[old:new, :new] = self.increment(level).synthesis
            self._syntheses[top] = matrix
        return self._syntheses[top]


@lru_cache(maxsize=2 * MAX_VARIABLES)
def make_rule(measure: Measure, rule: str, growth: str) -> Rule:
    """The rule of one input. Inputs that differ only in location and scale share it."""
    if rule == "clenshaw-curtis" and not measure.is_uniform and measure.atoms is None:
        raise ValueError('rule="clenshaw-curtis" needs uniform inputs; use "auto" or "leja"')
    if rule == "leja" or not measure.is_uniform:
        count = MAX_NODES if measure.atoms is None else len(measure.recurrence.a)
        return Rule(measure, weighted_leja(measure, count), growth)
    count = MAX_UNIFORM_NODES if growth == "doubling" else MAX_GRADUAL_NODES
    return Rule(measure, clenshaw_curtis(count), growth)
