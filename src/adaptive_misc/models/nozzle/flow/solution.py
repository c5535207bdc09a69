"""The flow inside the nozzle. Its exit is supersonic, so one solution scales to every inlet state."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self
from zipfile import BadZipFile

import numpy as np
from scipy.interpolate import make_interp_spline

from adaptive_misc.aliases import Array
from adaptive_misc.errors import ModelError
from adaptive_misc.models.nozzle.flow import euler, gas, newton
from adaptive_misc.models.nozzle.flow.mesh import FlowMesh
from adaptive_misc.models.nozzle.geometry import Geometry
from adaptive_misc.models.nozzle.problem import LEVELS, is_level

CELLS = ((60, 10), (120, 20), (240, 40))  # (axial, radial) for each alpha1
FLIGHT_MACH = 0.511
REQUIRED_ORDERS = 8

_AIMED_ORDERS = 9
_ROUGH_ORDERS = 3
_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Flow:
    """A converged flow, in the units of `gas`: pressures over P_i, temperatures over T_i.

    `state` has shape (4, nx, nr). `orders` is the residual's drop, in powers of ten, from that of the
    quasi-one-dimensional flow on the same mesh.
    """

    level: int
    mesh: FlowMesh
    state: Array
    orders: float

    @cached_property
    def exit_mach(self) -> Array:
        """(nr,) axial Mach number on the exit, from the axis to the lip."""
        state = euler.exit_state(self.state)
        return state[1] / gas.sound_speed(state)

    @cached_property
    def mass_flow(self) -> Array:
        """(nx + 1,) mass flow through each cross-section, over P_i / sqrt(R T_i): in square metres."""
        return 2 * np.pi * euler.axial_fluxes(self.mesh, self.state)[0].sum(axis=1)

    @cached_property
    def vacuum_thrust(self) -> float:
        """The integral of (rho u^2 + p) 2 pi r dr over the exit, over P_i: in square metres."""
        return float(2 * np.pi * euler.axial_fluxes(self.mesh, self.state)[1, -1].sum())

    @cached_property
    def min_pressure_ratio(self) -> float:
        """The P_i / P_a below which a normal shock moves into the nozzle, at the lip or as a whole."""
        behind = np.exp(euler.exit_state(self.state)[3]) * gas.normal_shock_pressure_ratio(self.exit_mach)
        return float(1 / min(behind[-1], np.average(behind, weights=self.mesh.axial_faces.area[-1])))

    def pressure_at_nodes(self) -> Array:
        """(nx + 1, nr + 1) static pressure, interpolated from the cells."""
        fractions = self.mesh.r[0] / self.mesh.r[0, -1]
        return np.exp(_interpolate(self, self.mesh.x, fractions)[3])

    def wall_temperature(self, x: Array) -> Array:
        """Static temperature of the gas on the wall, shaped like `x`."""
        return gas.temperature(self._on_wall(x))

    def wall_pressure(self, x: Array) -> Array:
        """Static pressure on the wall, shaped like `x`."""
        return np.exp(self._on_wall(x)[3])

    def thrust(
        self, inlet_pressure: float, inlet_temperature: float, ambient_pressure: float, ambient_temperature: float
    ) -> float:
        """The integral of (rho u (u - U0) + p - P_a) 2 pi r dr over the exit, in newtons."""
        flight_speed = FLIGHT_MACH * np.sqrt(gas.GAMMA * gas.GAS_CONSTANT * ambient_temperature)
        mass_flow = self.mass_flow[-1] * inlet_pressure / np.sqrt(gas.GAS_CONSTANT * inlet_temperature)
        exit_area = np.pi * self.mesh.r[-1, -1] ** 2
        return inlet_pressure * self.vacuum_thrust - mass_flow * flight_speed - ambient_pressure * exit_area

    def fits(self, geometry: Geometry) -> bool:
        """Whether this is a flow inside the inner wall of `geometry`, on its level's mesh."""
        mesh = FlowMesh.inside(geometry, CELLS[self.level])
        return mesh.shape == self.mesh.shape and all(
            np.allclose(ours, theirs, rtol=1e-10, atol=0)
            for ours, theirs in ((self.mesh.x, mesh.x), (self.mesh.r, mesh.r))
        )

    def save(self, path: str | Path) -> None:
        """Write a NumPy archive, without pickle, to exactly this path."""
        with Path(path).open("wb") as file:
            np.savez(
                file,
                nozzle_flow_format=_FORMAT,
                level=self.level,
                x=self.mesh.x,
                r=self.mesh.r,
                state=self.state,
                orders=self.orders,
            )

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read what `save` wrote."""
        try:
            with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as data:
                if data["nozzle_flow_format"] != _FORMAT:
                    raise ValueError(f"it has format {data['nozzle_flow_format']}, not {_FORMAT}")
                mesh = FlowMesh(data["x"], data["r"])
                return cls(int(data["level"]), mesh, data["state"], float(data["orders"]))
        except (OSError, EOFError, KeyError, ValueError, BadZipFile) as error:
            raise ValueError(f"{path}: cannot be read as a saved nozzle flow: {error}") from None

    def _on_wall(self, x: Array) -> Array:
        state = euler.wall_state(self.mesh, self.state)
        return make_interp_spline(self.mesh.centres_x, state, k=1, axis=1)(x)


def solve_flow(geometry: Geometry, level: int) -> Flow:
    """The flow on mesh `level` (alpha1). A ModelError if it does not converge or leaves subsonically."""
    if not is_level(level, LEVELS[0]):
        raise ValueError(f"the flow level must be an integer from 0 to {LEVELS[0][-1]}, not {level!r}")
    flow = _solve(geometry, int(level), _AIMED_ORDERS, REQUIRED_ORDERS)
    if flow.exit_mach.min() <= 1:
        raise ModelError(
            f"the flow on mesh {level} leaves at Mach {flow.exit_mach.min():.2f}; "
            "the model needs an inner wall that makes the whole exit supersonic"
        )
    return flow


def _solve(geometry: Geometry, level: int, aimed_orders: int, required_orders: int) -> Flow:
    """A finer mesh starts from a rough solution on the one before it, where Newton's method takes hold."""
    mesh = FlowMesh.inside(geometry, CELLS[level])
    state, courant = _quasi_one_dimensional(geometry, mesh), 20.0
    reference = newton.residual_norm(mesh, state)
    if level > 0:
        rough = _solve(geometry, level - 1, _ROUGH_ORDERS, _ROUGH_ORDERS)
        state, courant = _interpolate(rough, mesh.centres_x, _radial_fractions(mesh)), 1e4
    state, norm = newton.converge(mesh, state, reference * 10.0**-aimed_orders, courant)
    orders = float(np.log10(reference / norm))
    if not orders >= required_orders:
        raise ModelError(
            f"the flow on mesh {level} did not converge: its residual fell by {max(0, orders):.1f} orders, "
            f"not {REQUIRED_ORDERS}; a strong shock can cause this, as from a second throat "
            "or an inner wall that widens abruptly and then straightens"
        )
    return Flow(level, mesh, state, orders)


def _quasi_one_dimensional(geometry: Geometry, mesh: FlowMesh) -> Array:
    """Isentropic flow that is sonic at the throat and follows the mesh lines."""
    x = mesh.centres_x
    throat_x, throat_r = geometry.throat
    ratio = (geometry.radius(x) / throat_r) ** 2
    slow, fast = np.geomspace(1, 1e-4, 2000), np.geomspace(1, 50, 2000)
    mach = np.where(
        x < throat_x, np.interp(ratio, gas.area_ratio(slow), slow), np.interp(ratio, gas.area_ratio(fast), fast)
    )[:, None] * np.ones(mesh.shape)
    temperature = 1 / (1 + (gas.GAMMA - 1) / 2 * mach**2)
    speed = mach * np.sqrt(gas.GAMMA * temperature)
    angle = np.arctan(np.outer(geometry.slope(x), _radial_fractions(mesh)))
    return gas.isentropic_state(temperature, speed * np.cos(angle), speed * np.sin(angle))


def _interpolate(flow: Flow, x: Array, fractions: Array) -> Array:
    """(4, n, m) state at the positions `x` (n,) and the `fractions` (m,) of the local radius."""
    along = make_interp_spline(flow.mesh.centres_x, flow.state, k=1, axis=1)(x)
    across = make_interp_spline(_radial_fractions(flow.mesh), along, k=1, axis=2)(fractions)
    return np.ascontiguousarray(across)


def _radial_fractions(mesh: FlowMesh) -> Array:
    return (np.arange(mesh.shape[1]) + 0.5) / mesh.shape[1]
