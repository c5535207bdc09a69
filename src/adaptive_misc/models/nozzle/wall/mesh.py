"""The structural meshes (alpha2): quadrilaterals in the (x, r) section of the wall."""

from itertools import pairwise

import numpy as np
from skfem import MeshQuad

from adaptive_misc.aliases import Array, IntArray
from adaptive_misc.models.nozzle.geometry import GAS_SIDE, LOAD_INSIDE, THERMAL_OUTSIDE, Geometry

# MULTI-F's node counts, for each alpha2. Both include the two ends.
NODES_PER_BAY = (10, 16, 22, 28, 34)
NODES_THROUGH_LAYER = (2, 3, 4, 5, 6)


def stations(geometry: Geometry, level: int) -> Array:
    """(n,) axial positions of the nodes: evenly spaced within each bay."""
    bays = [np.linspace(*bay, NODES_PER_BAY[level])[:-1] for bay in pairwise(geometry.bay_edges)]
    return np.append(np.concatenate(bays), geometry.length)


class WallMesh:
    """The thermal layer, the air gap and the load layer, each with `through` nodes across it.

    `x` (n,) holds the stations and `bounds` (n, 4) the radii between which the three lie. `r` (n, m) holds
    the nodes' radii. Nodes are numbered outwards, station by station, which keeps the matrices' bands narrow.
    """

    def __init__(self, x: Array, bounds: Array, through: int) -> None:
        self.x, self.through = x, through
        layers = [np.linspace(*pair, through, axis=1)[:, :-1] for pair in pairwise(bounds.T)]
        self.r = np.column_stack([*layers, bounds[:, -1]])

    @classmethod
    def of(cls, geometry: Geometry, level: int) -> "WallMesh":
        x = stations(geometry, level)
        bounds = geometry.interfaces(x)[:, [GAS_SIDE, THERMAL_OUTSIDE, LOAD_INSIDE, -1]]
        return cls(x, bounds, NODES_THROUGH_LAYER[level])

    def whole(self) -> MeshQuad:
        return _quadrilaterals(self.x, self.r)

    def thermal_layer(self) -> MeshQuad:
        return _quadrilaterals(self.x, self.r[:, : self.through])

    def layer_elements(self) -> list[IntArray]:
        """The elements of `whole()` in the thermal layer, the air gap and the load layer."""
        numbers = np.arange((len(self.x) - 1) * 3 * (self.through - 1)).reshape(-1, 3, self.through - 1)
        return [numbers[:, layer].ravel() for layer in range(3)]

    @property
    def load_layer_inside(self) -> int:
        """The column of `r` on the load layer's inner surface."""
        return 2 * (self.through - 1)


def _quadrilaterals(x: Array, r: Array) -> MeshQuad:
    nodes = np.arange(r.size).reshape(r.shape)
    corners = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]])
    return MeshQuad(np.stack([np.repeat(x, r.shape[1]), r.ravel()]), corners.reshape(4, -1))
