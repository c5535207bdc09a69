"""Compare the coarsest model with a finer one, surplus by surplus: is what the coarse one finds real?

The error of a regular level is smooth, so its surpluses shrink along with the model's. Noise and rough errors do
not: at some depth the coarse model's surpluses are mostly error. That shows first at a suspect: a grid whose
surplus is no larger than the two models' difference was one step before.
"""

from dataclasses import dataclass

import numpy as np

from adaptive_misc.aliases import Array, BoolArray, IntArray
from adaptive_misc.collocation.default.extrapolation import SAMPLES, confirmed_slope
from adaptive_misc.collocation.hierarchy import Hierarchy
from adaptive_misc.collocation.index_set import ROOT
from adaptive_misc.collocation.tables import Table
from adaptive_misc.compiled import compiled

SUSPECT = 2.0  # times the difference one step before
STRONGEST_VOTE = 1.5  # a vote is the log of a surplus's error over its true size


@dataclass(frozen=True)
class Comparison:
    witness: int | None  # the finer model's node whose run would tell most
    votes: float  # above 0, the coarse model's surpluses are worse than none; at `CONVICTION`, surely
    error: Array  # (q,): the typical error of those surpluses, or 0 for an output that they serve


def compare(coarse: Hierarchy, fine: Hierarchy, model: int, scale: Array, negligible: Array) -> Comparison:
    """`coarse`'s origin against one of `fine`'s models. Differences below `negligible` (q,) do not count."""
    nodes = fine.nodes[: fine.size]
    chosen = ((nodes["model"] == model) & (nodes["run"] != -2)).nonzero()[0]
    fine.grid.number(fine, chosen, extend=False)
    twins = np.full(fine.grid.size, -1)
    runs = coarse.runs[: coarse.run_count]
    own = (runs["model"] == coarse.nodes["model"][ROOT]).nonzero()[0]
    twins[runs["point"][own]] = own
    chosen = chosen[nodes["run"][chosen].argsort(kind="stable")]
    error = np.zeros(len(scale))
    witness, votes = _compare(fine.nodes, fine.links, chosen, fine.mixed, twins, coarse.mixed, scale, negligible, error)
    return Comparison(None if witness < 0 else witness, votes, error)


@compiled
def _compare(
    nodes: Table,
    links: Table,
    chosen: IntArray,
    fine: Array,
    twins: IntArray,
    coarse: Array,
    scale: Array,
    negligible: Array,
    error: Array,
) -> tuple[int, float]:
    """`chosen` lists the nodes not yet run, then the others, oldest run first. `twins` gives the coarse run of a point."""
    x, y, reference = np.empty(SAMPLES), np.empty(SAMPLES), np.empty(SAMPLES)
    votes, errors = np.empty(len(chosen)), np.empty(len(chosen))
    witness, best_score, most_votes = -1, 0.0, -np.inf
    for output in range(len(scale)):
        count = 0
        for place in range(len(chosen) - 1, -1, -1):
            node = nodes[chosen[place]]
            if node["run"] >= 0 and node["variables"] and twins[node["point"]] >= 0 and count < SAMPLES:
                x[count], finer = coarse[twins[node["point"]], 0, output], fine[node["run"], 0, output]
                y[count], reference[count] = finer - x[count], min(abs(finer - x[count]), abs(finer))
                count += abs(y[count]) > negligible[output]
        factor, count = 1 + confirmed_slope(x, y, reference, count), 0

        for number in chosen:
            node = nodes[number]
            if not node["variables"] or node["point"] < 0 or twins[node["point"]] < 0:
                continue
            before = 0.0
            for place in range(node["variables"]):
                lower = nodes[links[node["first"] + place]["below"]]
                own = coarse[twins[lower["point"]], 0, output] * (factor if lower["variables"] else 1.0)
                before = max(before, abs(fine[lower["run"], 0, output] - own))
            found = factor * coarse[twins[node["point"]], 0, output]
            if node["run"] < 0:
                score = (min(abs(found), before) ** 2 / (abs(found) + 1e-300) + 1e-6 * abs(found)) / scale[output]
                if score > best_score and abs(found) > negligible[output]:
                    witness, best_score = number, score
                continue
            true = fine[node["run"], 0, output]
            wrong = abs(true - found)
            if max(wrong, abs(found)) > negligible[output] and (abs(found) < SUSPECT * before or wrong > abs(true)):
                vote = np.log((wrong + 1e-300) / (abs(true) + 1e-300))
                votes[count], errors[count] = min(max(vote, -STRONGEST_VOTE), STRONGEST_VOTE), wrong
                count += 1

        # The best case against the level, from its latest votes. Older ones may be from above its error.
        total = squares = most = 0.0
        for recent in range(1, count + 1):
            total += votes[count - recent]
            squares += errors[count - recent] ** 2
            if 4 * recent >= count and total - 0.2 * recent > most:
                most, error[output] = total - 0.2 * recent, np.sqrt(squares / recent)
        most_votes = max(most_votes, most)
    return witness, most_votes
