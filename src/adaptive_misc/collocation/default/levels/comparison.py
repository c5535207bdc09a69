"""Compare the coarsest model with a neighbour, surplus by surplus: is what the coarsest finds real?

The error of a regular level is smooth, so its surpluses shrink along with the model's. Noise and rough errors do
not: at some depth the coarse model's surpluses are mostly error. That shows first at a suspect: a grid whose
surplus is no larger than the two models' difference was one step before.
"""

import math
from typing import NamedTuple

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.default.levels.slopes import SAMPLES, confirmed_slope
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.tables import Table
from adaptive_misc.compiled import compiled, compiled_helper

SUSPECT = 2.0  # times the difference one step before
STRONGEST_VOTE = 1.5  # a vote is the log of a surplus's error over its true size
LENIENCY = 0.2  # taken off each vote


class Comparison(NamedTuple):
    witness: int | None  # the neighbour's node whose run would tell most
    votes: float  # the more, the surer it is that the coarse model's surpluses are worse than none
    error: Array  # (q,): the typical error of those surpluses, or 0 for an output that they serve


def compare(hierarchy: Hierarchy, model: int, scale: Array, negligible: Array) -> Comparison:
    """The origin against the model one level above it. Surpluses below `negligible` (q,) do not count."""
    nodes = hierarchy.nodes[: hierarchy.size]
    chosen = (nodes["model"] == model).nonzero()[0][1:]  # but for the centre
    chosen = chosen[nodes["run"][chosen].argsort(kind="stable")]
    error = np.zeros(len(scale))
    witness, votes = _compare(hierarchy.nodes, hierarchy.links, hierarchy.mixed, chosen, scale, negligible, error)
    return Comparison(witness or None, votes, error)


@compiled_helper
def _surpluses(nodes: Table, links: Table, mixed: Array, number: np.intp, output: int) -> tuple[float, float]:
    """The coarse model's first surplus at a node of its neighbour, and the neighbour's own, or NaN if not run."""
    node = nodes[number]
    coarse = nodes[links[node["first"] + node["variables"]]["below"]]
    return mixed[coarse["run"], 0, output], mixed[node["run"], 0, output] if node["run"] >= 0 else math.nan


@compiled
def _compare(
    nodes: Table, links: Table, mixed: Array, chosen: IntArray, scale: Array, negligible: Array, error: Array
) -> tuple[int, float]:
    """`chosen` lists the neighbour's nodes: those not yet run, then the others in the order of their runs."""
    x, y, reference = np.empty(SAMPLES), np.empty(SAMPLES), np.empty(SAMPLES)
    votes, errors = np.empty(len(chosen)), np.empty(len(chosen))
    witness, best_score, most_votes = 0, 0.0, 0.0
    for output in range(len(scale)):
        count = 0
        for number in chosen:
            found, true = _surpluses(nodes, links, mixed, number, output)
            if abs(true - found) > negligible[output] and count < SAMPLES:
                x[count], y[count], reference[count] = found, true - found, min(abs(true - found), abs(true))
                count += 1
        factor, count = 1 + confirmed_slope(x, y, reference, count), 0

        for number in chosen:
            before = 0.0
            for place in range(nodes[number]["variables"]):
                lower = np.intp(links[nodes[number]["first"] + place]["below"])
                found, true = _surpluses(nodes, links, mixed, lower, output)
                before = max(before, abs(true - found * (factor if nodes[lower]["variables"] else 1.0)))
            found, true = _surpluses(nodes, links, mixed, number, output)
            size, wrong = abs(factor * found), abs(true - factor * found)
            if nodes[number]["run"] < 0:
                # The largest suspect; failing that, the surplus that comes nearest to being one.
                score = min(size, before) ** 2 / size / scale[output] if size > negligible[output] else 0.0
                if score > best_score:
                    witness, best_score = number, score
            elif max(wrong, size) > negligible[output] and (size < SUSPECT * before or wrong > abs(true)):
                vote = math.log((wrong + 1e-300) / (abs(true) + 1e-300))
                votes[count], errors[count] = min(max(vote, -STRONGEST_VOTE), STRONGEST_VOTE) - LENIENCY, wrong
                count += 1

        # The best case from a quarter or more of the votes, the latest: older ones may be from above the error.
        total = squares = most = 0.0
        for recent in range(1, count + 1):
            total, squares = total + votes[count - recent], squares + errors[count - recent] ** 2
            if 4 * recent >= count and total > most:
                most, error[output] = total, math.sqrt(squares / recent)
        most_votes = max(most_votes, most)
    return witness, most_votes
