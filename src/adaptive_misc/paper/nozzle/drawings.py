"""Figures 1, 3 and 16: the nozzle's components, meshes and wall, drawn from a geometry."""

from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Array
from adaptive_misc.models.nozzle.flow import Flow
from adaptive_misc.models.nozzle.geometry import Geometry
from adaptive_misc.models.nozzle.wall.mesh import WallMesh
from adaptive_misc.plots import style

_MATERIAL_COLOURS = {"CMC": style.VERMILION, "air": "#F4F4F4", "GR-BMI": style.BLUE, "TI-HC": style.SKY}
_THERMAL, _GAP, _LOAD = (_MATERIAL_COLOURS[material] for material in ("CMC", "air", "TI-HC"))
_BAFFLE, _STRINGER = style.GREEN, style.ORANGE
_WALL_PARTS = {"Thermal layer": _THERMAL, "Air gap": _GAP, "Load layer": _LOAD}
_X_LABEL = "Axial position $x$ (m)"

# Figure 1 looks from the side, a little from behind and above. Rows: page right, page up, to the viewer.
_TURN, _TILT = np.radians(32), np.radians(16)
_RIGHT = np.array([np.cos(_TURN), np.sin(_TURN), 0])
_TO_VIEWER = np.array([np.sin(_TURN) * np.cos(_TILT), -np.cos(_TURN) * np.cos(_TILT), np.sin(_TILT)])
_VIEW = np.array([_RIGHT, np.cross(_TO_VIEWER, _RIGHT), _TO_VIEWER])


def components(geometry: Geometry) -> Figure:
    """Figure 1: a cutaway view, and the section that numbers baffles, stringers and bays."""
    figure = style.new_figure(3.7)
    view, section = figure.subplots(1, 2)
    _draw_cutaway(view, geometry)
    _draw_section(section, geometry)
    parts = {"Thermal layer": _THERMAL, "Load layer": _LOAD, "Baffles": _BAFFLE, "Stringers": _STRINGER}
    exterior = section.lines[-1]
    figure.legend(handles=[*_patches(parts), exterior], loc="outside lower center", ncols=5)
    return figure


def meshes(geometry: Geometry, flow: Flow) -> Figure:
    """Figure 3: the mesh of `flow` with its pressure, and the coarsest structural mesh."""
    figure = style.new_figure(2.75)
    left, right = figure.subplots(1, 2, sharey=True)
    _draw_flow(left, flow)
    _draw_wall_mesh(right, geometry)
    for axes in (left, right):
        axes.set(xlabel=_X_LABEL, xlim=(0, geometry.length))
    left.set_ylabel("Radius $r$ (m)")
    return figure


def mesh_table(geometry: Geometry, flow: Flow) -> pd.DataFrame:
    """The nodes of Figure 3, one a row, at their true positions; flow nodes have a pressure."""
    wall = WallMesh.of(geometry, 0)
    flow_nodes = _node_table("flow", flow.mesh.x, flow.mesh.r)
    flow_nodes["pressure_over_inlet_stagnation"] = flow.pressure_at_nodes().ravel()
    return pd.concat([flow_nodes, _node_table("structure", wall.x, wall.r)], ignore_index=True).round(6)


def wall_layers(geometry: Geometry) -> Figure:
    """Figure 16: the wall unrolled, with each layer's material and thickness."""
    figure = style.new_figure(2.7, width=5.8)
    axes = figure.subplots()
    x = np.unique(np.clip(np.concatenate([layer.x for layer in geometry.layers]), 0, geometry.length))
    thickness = 1e3 * geometry.thicknesses(x)
    depth = np.column_stack([np.zeros_like(x), thickness.cumsum(axis=1)])
    total = depth.max()
    middles = (depth[-1, 1:] + depth[-1, :-1]) / 2
    label_heights = _spread(middles, gap=min(0.1, 1 / len(middles)) * total)
    for index, layer in enumerate(geometry.layers):
        colour = _MATERIAL_COLOURS[layer.material]
        axes.fill_between(x, depth[:, index], depth[:, index + 1], fc=colour, ec=style.BLACK, lw=0.3)
        span = " to ".join(dict.fromkeys(f"{f(thickness[:, index]):.3g}" for f in (np.min, np.max)))
        axes.annotate(
            style.plain(f"{layer.name.replace('_', ' ').capitalize()}: {layer.material}, {span} mm"),
            (geometry.length, middles[index]),
            (1.08 * geometry.length, label_heights[index]),
            va="center",
            fontsize=7.5,
            arrowprops={"arrowstyle": "-", "lw": 0.5, "relpos": (0, 0.5), "shrinkB": 0},
            annotation_clip=False,
        )
    for height, text in ((-0.07, r"Exhaust gas $\rightarrow$"), (1.07, "Ambient air")):
        axes.text(geometry.length / 2, height * total, text, ha="center", va="center", style="italic")
    axes.set(xlim=(0, geometry.length), ylim=(-0.14 * total, 1.14 * total))
    axes.set(xlabel=_X_LABEL, ylabel="Distance from the inner wall (mm)")
    return figure


def _draw_cutaway(axes: Axes, geometry: Geometry) -> None:
    """Painted from back to front: the far half bay by bay, the stringers, then the wall's near half."""

    def plate(x: ArrayLike, y: ArrayLike, z: ArrayLike, colour: str, alpha: float) -> None:
        page = _VIEW[:2] @ np.stack(np.broadcast_arrays(x, y, z))
        axes.fill(*page, fc=(*_tint(colour), alpha), ec=colour, lw=0.7)

    baffles = list(geometry.baffles.x)
    for start, end in pairwise([*geometry.bay_edges, np.inf]):
        while baffles and baffles[0] < (start + end) / 2:
            plate(baffles[0], *_half_baffle(geometry, baffles.pop(0)), _BAFFLE, 1)
        if np.isfinite(end):
            overlap = 0.01 * geometry.length * (start > 0)  # hides the baffle's outline inside the nozzle
            _draw_shell(axes, geometry, np.linspace(start - overlap, end, 11), side=1)
    x = np.linspace(0, geometry.length, 101)
    for side in geometry.stringers.positions:
        root, tip = _stringer(geometry, side, x)
        plate(np.append(x, x[::-1]), 0, np.append(root, tip[::-1]), _STRINGER, 0.85)
    _draw_shell(axes, geometry, x[::2], side=-1)

    tail, head = (_VIEW[:2] @ [share * geometry.length, 0, 0] for share in (1.0, 1.42))
    axes.annotate("", tuple(head), tuple(tail), arrowprops={"arrowstyle": "-|>", "lw": 1.1, "color": "k"})
    axes.annotate("Flow", tuple(head), (0, -5), textcoords="offset points", ha="right", va="top")
    axes.update_datalim([head])
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title("Components (near halves of the baffles removed)")
    axes.set_axis_off()


def _draw_shell(axes: Axes, geometry: Geometry, x: Array, side: int) -> None:
    """Half of the wall, shaded. Facets seen from inside show the thermal layer."""
    angle = side * np.linspace(0, np.pi, 37)
    r = geometry.load_layer_middle(x)[:, None]
    grid = np.stack(np.broadcast_arrays(x[:, None], r * np.sin(angle), r * np.cos(angle)), axis=-1) @ _VIEW.T
    facets = _cells(grid)
    outward = side * np.cross(facets[:, 2] - facets[:, 0], facets[:, 3] - facets[:, 1])
    facing = outward[:, 2:] / np.linalg.norm(outward, axis=1, keepdims=True)
    colours = np.where(facing > 0, to_rgb(_LOAD), to_rgb(_THERMAL)) * (0.55 + 0.45 * np.abs(facing))
    order = np.argsort(facets[:, :, 2].mean(axis=1))
    shaded = colours[order]
    axes.add_collection(PolyCollection(list(facets[order, :, :2]), fc=shaded, ec=shaded, lw=0.3))


def _half_baffle(geometry: Geometry, x: float) -> tuple[Array, Array]:
    """The outline (y, z) of a baffle on the far side of the plane of symmetry."""
    y, angle = np.linspace(0, geometry.baffles.half_width, 20), np.linspace(np.pi, 0, 40)
    hole = geometry.load_layer_middle(np.array([x]))[0]
    top, bottom = geometry.exterior_height("top", x, y), geometry.exterior_height("bottom", x, y)
    return np.r_[y, y[::-1], hole * np.sin(angle)], np.r_[top, bottom[::-1], hole * np.cos(angle)]


def _stringer(geometry: Geometry, side: str, x: Array) -> tuple[Array, Array]:
    """z of the wall's mid-surface and of the exterior, in the plane of symmetry."""
    return (1 if side == "top" else -1) * geometry.load_layer_middle(x), geometry.exterior_height(side, x)


def _draw_section(axes: Axes, geometry: Geometry) -> None:
    x = np.linspace(0, geometry.length, 201)
    radii = geometry.interfaces(x)
    for number, side in enumerate(geometry.stringers.positions, 1):
        root, tip = _stringer(geometry, side, x)
        axes.fill_between(x, root, tip, fc=_tint(_STRINGER), lw=0)
        start, end = max(pairwise(geometry.bay_edges), key=lambda bay: bay[1] - bay[0])
        middle = (start + end) / 2
        axes.text(
            middle, np.interp(middle, x, (root + tip) / 2), f"Stringer\n{number}", ha="center", va="center", size=7.5
        )
    for sign, side in ((1, "top"), (-1, "bottom")):
        axes.plot(x, sign * radii[:, 0], color=_THERMAL, lw=1.4)
        axes.plot(x, sign * radii[:, -1], color=_LOAD, lw=1.4)
        for position in geometry.baffles.x:
            ends = np.ravel(_stringer(geometry, side, np.array([position])))
            axes.plot([position] * 2, ends, color=_BAFFLE, lw=2, solid_capstyle="butt")
        axes.plot(x, geometry.exterior_height(side, x), "--", color=style.BLACK, lw=0.7, label="Exterior")
    for number, position in enumerate(geometry.baffles.x, 1):
        top = float(geometry.exterior_height("top", position))
        axes.annotate(
            f"Baffle\n{number}",
            (position, top),
            (0, 13),
            textcoords="offset points",
            ha="center",
            va="center",
            size=7.5,
        )
    for number, bay in enumerate(pairwise(geometry.bay_edges), 1):
        axes.text(np.mean(bay), 0, f"Bay\n{number}", ha="center", va="center", size=7.5)
    edges = geometry.bay_edges
    axes.vlines(edges, -geometry.radius(edges), geometry.radius(edges), color=style.GREY, lw=0.5, ls=":")
    axes.margins(x=0.1)
    low, high = axes.get_ylim()
    axes.set(ylim=(low, high + 0.12 * (high - low)), aspect="equal")
    axes.set(xlabel=_X_LABEL, ylabel="Height $z$ (m)", title="Numbering, in the plane of symmetry")


def _draw_flow(axes: Axes, flow: Flow) -> None:
    """The pressure between the axis and the wall, under the mesh."""
    mesh, pressure = flow.mesh, flow.pressure_at_nodes()
    x = np.broadcast_to(mesh.x[:, None], mesh.r.shape)
    levels = np.linspace(0, 1, 21)
    filled = axes.contourf(x, mesh.r, pressure, levels)
    axes.plot(mesh.x, mesh.r[:, -1], color=style.BLACK, lw=0.7)
    cells = _cells(np.stack([x, mesh.r], axis=-1))
    # The white veil keeps the lines visible on the darkest contours.
    axes.add_collection(PolyCollection(list(cells), fc=(1, 1, 1, 0.2), ec=style.BLACK, lw=0.2, snap=False))
    bar = axes.inset_axes((0.33, 0.9, 0.62, 0.04))
    axes.figure.colorbar(filled, cax=bar, orientation="horizontal", ticks=levels[::5])
    bar.tick_params(labelsize=6.5, length=1.5, pad=1)
    axes.text(0.3, 0.92, "Pressure $p / P_i$", transform=axes.transAxes, ha="right", va="center", size=7.5)
    axes.set_title(rf"Flow mesh, $\alpha_1 = {flow.level}$: {mesh.shape[0]} $\times$ {mesh.shape[1]} cells")


def _draw_wall_mesh(axes: Axes, geometry: Geometry) -> None:
    wall = WallMesh.of(geometry, 0)
    inner, depth = wall.r[:, :1], wall.r - wall.r[:, :1]
    stretch = max(1, round(0.35 * inner.max() / depth.max()))
    r = inner + stretch * depth
    colours = np.tile(np.repeat(list(_WALL_PARTS.values()), wall.through - 1), len(wall.x) - 1)
    cells = _cells(np.stack(np.broadcast_arrays(wall.x[:, None], r), axis=-1))
    axes.add_collection(PolyCollection(list(cells), fc=colours, ec=style.BLACK, lw=0.3))
    axes.legend(handles=_patches(_WALL_PARTS), loc="lower center", ncols=3, columnspacing=1, handlelength=1.4)
    axes.set_ylim(0, 1.08 * r.max())
    axes.set_title(rf"Structural mesh, $\alpha_2 = 0$ (thickness $\times$ {stretch})")


def _node_table(name: str, x: Array, r: Array) -> pd.DataFrame:
    i, j = np.indices(r.shape).reshape(2, -1)
    return pd.DataFrame({"mesh": name, "axial_index": i, "radial_index": j, "x_m": x[i], "r_m": r.ravel()})


def _cells(grid: Array) -> Array:
    """(cells, 4, k) corners of the quadrilaterals in a grid of points (n, m, k)."""
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    return corners.reshape(-1, 4, grid.shape[-1])


def _spread(heights: Array, gap: float) -> Array:
    """Rising `heights`, moved up where needed to lie `gap` apart."""
    steps = gap * np.arange(len(heights))
    return np.maximum.accumulate(heights - steps) + steps


def _patches(parts: dict[str, str]) -> list[Patch]:
    return [Patch(fc=colour, ec=style.BLACK, lw=0.3, label=name) for name, colour in parts.items()]


def _tint(colour: str) -> tuple[float, ...]:
    return tuple(0.65 + 0.35 * channel for channel in to_rgb(colour))
