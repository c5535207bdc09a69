"""The surplus of each index: what its runs add to the surrogate. It is their mixed difference along every axis."""

import numpy as np

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.collocation.grid import Grid
from adaptive_misc.collocation.index_set import ROOT, IndexSet
from adaptive_misc.collocation.models import Models
from adaptive_misc.collocation.tables import Table, with_room
from adaptive_misc.compiled import compiled
from adaptive_misc.variables.levels import Position

# `stage` is the first of the run's rows in `Hierarchy._stages`.
RUN = np.dtype([("node", "i4"), ("point", "i4"), ("model", "i4"), ("stage", "i4")])


def plain_differences(settings: int, outputs: int) -> Array:
    """The paper's `Hierarchy.differences`: each level less the one below."""
    differences = np.ones((2, settings, 2, 2, outputs))
    differences[:, :, :, 1] = -1.0
    return differences


class Hierarchy(IndexSet):
    """The indices that have been run, with their values. Runs are numbered in the order of `add`.

    Surpluses are coefficients of orthonormal functions, one a run: their norm is the L2 norm of what they add.
    """

    # [g, s, l, k, j] is the weight of level l - k in the difference at level l of setting s, for output j. It has
    # g = 0 at the centre and g = 1 elsewhere. The last l serves all higher levels.
    differences: Array

    def __init__(self, grid: Grid, models: Models, origin: Position) -> None:
        super().__init__(grid.counts, models, origin)
        self.grid = grid
        self.runs: Table = np.zeros(512, RUN)
        self.run_count = 0
        self._stages = np.empty((0, 0))  # for each run, its values differenced along none, one, ... all variables
        self._stage_count = 0
        self._mixed = np.empty((0, 0, 0))  # (runs, settings + 1, q): then along none, one, ... all settings

    def first_step(self) -> IntArray:
        """The zero index and its forward neighbours."""
        return np.arange(self.size)

    def add(self, nodes: IntArray, values: Array, starts: IntArray) -> IntArray:
        """Take the values at each node's new points: rows of `values` (n, q), from its entry of `starts` on.

        The grid has numbered the nodes. Returns the nodes that this makes admissible.
        """
        if not self.run_count:
            settings, outputs = len(self.origin), values.shape[1]
            self._stages, self._mixed = np.empty((2048, outputs)), np.empty((512, settings + 1, outputs))
            self.differences = plain_differences(settings, outputs)
        most_variables = max(self.nodes["variables"][nodes].tolist(), default=0)
        self._stages = with_room(self._stages, self._stage_count + len(values) * (most_variables + 1))
        self._mixed = with_room(self._mixed, self.run_count + len(values))
        self.runs = with_room(self.runs, self.run_count + len(values))
        grid, start = self.grid, self.run_count
        self.run_count, self._stage_count = _enter(
            self.nodes, nodes, values, starts, self.runs, start, self._stages, self._stage_count
        )
        tables = self.nodes, self.links, self.runs, start, self.run_count
        _along_variables(*tables, grid.counts, grid.analysis_starts, grid.analyses, self._stages, self._mixed)
        _along_settings(*tables, self.d, self.differences, self._mixed)
        return self.admit(nodes if start else nodes[nodes != ROOT])

    @property
    def surpluses(self) -> Array:
        """Shape (runs, q)."""
        return self._mixed[: self.run_count, -1]

    @property
    def own_surpluses(self) -> Array:
        """Shape (runs, q): those of each run's model alone, with no difference along the settings."""
        return self._mixed[: self.run_count, 0]

    @property
    def mixed(self) -> Array:
        """Both, for compiled loops: `own_surpluses` is [:, 0] and `surpluses` is [:, -1]."""
        return self._mixed

    def values_of(self, runs: slice) -> Array:
        """Shape (n, q)."""
        return self._stages[self.runs["stage"][: self.run_count][runs]]

    def rows(self, node: int) -> slice:
        """The runs of a node."""
        first = self.nodes["run"][node]
        return slice(first, first + self.nodes["points"][node])

    def has_run(self, node: int | None) -> bool:
        return node is not None and self.nodes["run"][node] >= 0

    def use(self, differences: Array) -> None:
        """Take other `differences`, for the surpluses so far too."""
        self.differences = differences
        _along_settings(self.nodes, self.links, self.runs, 0, self.run_count, self.d, differences, self._mixed)

    def surpluses_with(self, differences: Array) -> Array:
        """What `surpluses` would be with other `differences`."""
        mixed = self._mixed[: self.run_count].copy()
        _along_settings(self.nodes, self.links, self.runs, 0, self.run_count, self.d, differences, mixed)
        return mixed[:, -1]


@compiled
def _enter(
    nodes: Table, chosen: IntArray, values: Array, starts: IntArray, runs: Table, run: int, stages: Array, stage: int
) -> tuple[int, int]:
    for place in range(len(chosen)):
        node = nodes[chosen[place]]
        node["run"] = run
        for row in range(node["points"]):
            own = runs[run]
            own["node"], own["point"], own["model"], own["stage"] = (
                chosen[place],
                node["point"] + row,
                node["model"],
                stage,
            )
            for output in range(values.shape[1]):
                stages[stage, output] = values[starts[place] + row, output]
            run, stage = run + 1, stage + node["variables"] + 1
    return run, stage


@compiled
def _along_variables(
    nodes: Table,
    links: Table,
    runs: Table,
    start: int,
    end: int,
    counts: IntArray,
    analysis_starts: IntArray,
    analyses: Array,
    stages: Array,
    mixed: Array,
) -> None:
    """Apply each variable's `analysis` in turn, to the line of points through the node and those below it."""
    line = np.empty(counts.shape[1], np.intp)  # the first run at each level
    while start < end:
        node = nodes[runs[start]["node"]]
        inner = node["points"]  # points that differ only in later variables
        for place in range(node["variables"]):
            variable, top = links[node["first"] + place]["axis"], links[node["first"] + place]["level"]
            lower, line[top] = node, start
            for level in range(top - 1, -1, -1):
                lower = nodes[links[lower["first"] + place]["below"]]
                line[level] = lower["run"]
            added = counts[variable, top] - counts[variable, top - 1]
            inner //= added
            for row in range(node["points"]):
                before, function, after = row // inner // added, row // inner % added, row % inner
                weights = analysis_starts[variable, top] + function * counts[variable, top]
                target = runs[start + row]["stage"] + place + 1
                # Without the constant part, an input that has no effect gets a surplus of exactly zero.
                centre = runs[line[0] + before * inner + after]["stage"] + place
                for output in range(stages.shape[1]):
                    stages[target, output] = 0.0
                for level in range(1, top + 1):
                    old, new = counts[variable, level - 1], counts[variable, level] - counts[variable, level - 1]
                    for each in range(new):
                        source = runs[line[level] + (before * new + each) * inner + after]["stage"] + place
                        for output in range(stages.shape[1]):
                            change = stages[source, output] - stages[centre, output]
                            stages[target, output] += analyses[weights + old + each] * change
        for run in range(start, start + node["points"]):
            for output in range(stages.shape[1]):
                mixed[run, 0, output] = stages[runs[run]["stage"] + node["variables"], output]
        start += node["points"]


@compiled
def _along_settings(
    nodes: Table, links: Table, runs: Table, start: int, end: int, d: int, differences: Array, mixed: Array
) -> None:
    for run in range(start, end):
        node = nodes[runs[run]["node"]]
        place, row, is_off_centre = int(node["variables"]), run - node["run"], min(node["variables"], 1)
        for setting in range(differences.shape[1]):
            is_refined = place < node["entries"] and links[node["first"] + place]["axis"] == d + setting
            level = links[node["first"] + place]["level"] if is_refined else 0
            lower = node
            for output in range(mixed.shape[2]):
                mixed[run, setting + 1, output] = 0.0
            for back in range(min(level + 1, differences.shape[3])):
                if back:
                    lower = nodes[links[lower["first"] + place]["below"]]
                for output in range(mixed.shape[2]):
                    weight = differences[is_off_centre, setting, min(level, differences.shape[2] - 1), back, output]
                    mixed[run, setting + 1, output] += weight * mixed[lower["run"] + row, setting, output]
            place += is_refined
