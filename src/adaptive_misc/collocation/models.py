"""The models alpha, numbered as a build meets them."""

import numpy as np

from adaptive_misc.collocation.tables import with_room
from adaptive_misc.variables.levels import Levels, Position


def finer(position: Position, setting: int, steps: int = 1) -> Position:
    return (*position[:setting], position[setting] + steps, *position[setting + 1 :])


class Models:
    def __init__(self, levels: Levels) -> None:
        self.levels = levels
        self.positions: list[Position] = []
        # By model and setting, the next finer model, or -1 if there is none. `open` fills a row.
        self.above = np.zeros((64, len(levels.axes)), dtype=np.intp)
        self._numbers: dict[Position, int] = {}
        self._opened: set[int] = set()

    def number(self, position: Position) -> int:
        if position not in self._numbers:
            self._numbers[position] = len(self.positions)
            self.positions.append(position)
            self.above = with_room(self.above, len(self.positions))
        return self._numbers[position]

    def open(self, models: list[int]) -> None:
        """Look up the neighbours of models that are run. Only now, since a setting's values may be endless."""
        for model in () if self._opened.issuperset(models) else sorted(set(models) - self._opened):
            self._opened.add(model)
            position = self.positions[model]
            for setting, axis in enumerate(self.levels.axes):
                neighbour = self.number(finer(position, setting)) if axis.has(position[setting] + 1) else -1
                self.above[model, setting] = neighbour
