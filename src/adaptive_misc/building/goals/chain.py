"""The models that a goal chooses among, as one chain from the coarsest to the finest."""

import numpy as np

from adaptive_misc.surrogate.runs import Runs
from adaptive_misc.variables.levels import Levels, Position

MOST_MODELS = 4  # each needs runs of its own to show what it adds, and more than these seldom repay that
ENDLESS = 64  # levels of one setting, past which it is taken to have no last one
DEPTH = 4  # the level, counted from 1, that then stands for the finest, unless a finer one has been run


def is_endless(levels: Levels) -> bool:
    return any(axis.has(ENDLESS) for axis in levels.axes)


def chain_of(levels: Levels, runs: Runs) -> list[Position]:
    """All settings are refined together. Other models that have been run join in, those with most runs first."""
    top = [
        max(DEPTH - 1, *(position[number] for position in runs.rows)) if axis.has(ENDLESS) else len(axis.values) - 1
        for number, axis in enumerate(levels.axes)
    ]
    shares = np.linspace(0, 1, min(max(top, default=0) + 1, MOST_MODELS))
    chain = {tuple(round(share * each) for each in top) for share in shares}
    others = sorted(runs.rows.keys() - chain, key=lambda position: (-len(runs.rows[position]), position))
    return sorted(chain.union(others[:MOST_MODELS]), key=lambda position: (sum(position), position))
