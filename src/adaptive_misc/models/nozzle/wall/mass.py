"""How much of each material the nozzle holds."""

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.models.nozzle.geometry import Geometry


def material_volumes(geometry: Geometry, x: Array) -> dict[str, float]:
    """Cubic metres of each solid in wall, baffles and stringers, as meshed with the stations `x` (n,)."""
    baffles, stringers = geometry.baffles, geometry.stringers
    baffle_volume = np.sum(baffle_areas(geometry) * baffles.thickness)
    parts = [
        *zip((layer.material for layer in geometry.layers), layer_volumes(geometry, x), strict=True),
        *((material, fraction * baffle_volume) for material, fraction in baffles.thickness_fractions),
        (stringers.material, stringers.thickness * stringer_areas(geometry, x).sum()),
    ]
    return {
        solid: float(sum(volume for material, volume in parts if material == solid))
        for solid in ("CMC", "GR-BMI", "TI-HC")
    }


def layer_volumes(geometry: Geometry, x: Array) -> Array:
    """(layers,) volume of each layer, whose surfaces are cones between the stations `x` (n,)."""
    r = geometry.interfaces(x)
    frustums = np.pi / 3 * np.diff(x)[:, None] * (r[:-1] ** 2 + r[:-1] * r[1:] + r[1:] ** 2)
    return np.diff(frustums.sum(axis=0))


def baffle_areas(geometry: Geometry) -> Array:
    """(baffles,) area between the exterior surfaces, less the hole for the wall."""
    x = np.array(geometry.baffles.x, float)
    nodes, weights = np.polynomial.legendre.leggauss(64)
    y = geometry.baffles.half_width * nodes
    height = geometry.exterior_height("top", x[:, None], y) - geometry.exterior_height("bottom", x[:, None], y)
    return geometry.baffles.half_width * np.sum(height * weights, axis=1) - (np.pi * geometry.load_layer_middle(x) ** 2)


def stringer_areas(geometry: Geometry, x: Array) -> Array:
    """(stringers,) area between the load layer's mid-surface and the exterior, with the stations `x` (n,)."""
    root = geometry.load_layer_middle(x)
    heights = [np.abs(geometry.exterior_height(side, x)) - root for side in geometry.stringers.positions]
    return np.array([np.trapezoid(height, x) for height in heights])
