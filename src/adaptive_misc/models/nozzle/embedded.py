"""The embedded nozzle: flow, then heat conduction, then thermal strain, coupled one way.

It has the inputs, outputs and levels of the paper's MULTI-F model, but is not MULTI-F.
"""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array, Distribution
from adaptive_misc.errors import ModelError
from adaptive_misc.files import read_variables
from adaptive_misc.models.nozzle import problem
from adaptive_misc.models.nozzle.flow import Flow, solve_flow
from adaptive_misc.models.nozzle.geometry import Geometry, load_geometry
from adaptive_misc.models.nozzle.inputs import Inputs, unphysical
from adaptive_misc.models.nozzle.wall.heat import HeatProblem
from adaptive_misc.models.nozzle.wall.mass import material_volumes
from adaptive_misc.models.nozzle.wall.mesh import WallMesh
from adaptive_misc.models.nozzle.wall.strain import StrainProblem, largest_principal

P_NORM_EXPONENT = 10
KEPT_WALLS = 50_000  # solves that a model remembers
REVISION = 1  # in users' run stores: raise it when the values change, and only then


class _WallInputs(NamedTuple):
    """All that the wall's temperature and strain depend on."""

    inlet_temperature: float
    ambient: float
    conductivities: tuple[float, float, float]
    heat_transfer: float
    expansion: float
    poisson_ratio: float


class Nozzle:
    """`model(alpha, z)` with alpha = (flow mesh 0 to 2, structural mesh 0 to 4).

    `geometry` and `variables` are files shaped like those in `config/nozzle/`, which are the defaults.
    `flows` maps a flow mesh to a file from `Flow.save`; other flow meshes are solved on first use.
    """

    outputs = problem.OUTPUTS

    def __init__(
        self,
        geometry: str | Path | Geometry | None = None,
        variables: str | Path | None = None,
        flows: Mapping[int, str | Path] | None = None,
    ) -> None:
        self.geometry = geometry if isinstance(geometry, Geometry) else load_geometry(geometry)
        table = problem.DEFAULT_VARIABLES if variables is None else variables
        self.variables: dict[str, Distribution] = read_variables(table)
        if missing := [name for name in Inputs._fields if name not in self.variables]:
            raise ValueError(f"{table}: the nozzle also needs the variables {', '.join(missing)}")
        if flows is not None and not isinstance(flows, Mapping):
            raise TypeError(f"flows must map flow levels to files, not be a {type(flows).__name__}")
        self._flows = {level: self._load_flow(level, path) for level, path in (flows or {}).items()}
        self._structures: dict[int, _Structure] = {}
        self._gas_temperatures: dict[tuple[int, int], Array] = {}
        self._walls: dict[tuple[tuple[int, int], _WallInputs], tuple[float, float]] = {}

    def __call__(self, alpha: Alpha, z: ArrayLike) -> Array:
        """(n, 4) values of `outputs` at the points `z` (n, d), whose columns follow `variables`."""
        alpha = problem.check_alpha(alpha)
        points = np.asarray(z, dtype=float)
        if points.ndim != 2 or points.shape[1] != len(self.variables):
            raise ValueError(f"z must have shape (n, {len(self.variables)}), not {points.shape}")
        # One point at a time, so that no result depends on the rest of its batch.
        return np.array([self._run(alpha, point) for point in points.tolist()]).reshape(-1, len(self.outputs))

    def cost(self, alpha: Alpha) -> float:
        """The paper's cost of MULTI-F at `alpha`, relative to the finest model."""
        return problem.published_cost(alpha)

    @property
    def fingerprint(self) -> str:
        """The model's identity in a run store: its shape, and the order in which it takes its inputs."""
        order = hashlib.sha256(repr(list(self.variables)).encode()).hexdigest()[:16]
        return f"Nozzle {REVISION} {self.geometry.digest} {order}"

    def made(self, alpha: Alpha, point: Array, value: Array) -> bool:
        """Whether a stored `value` (4,) at `point` (d,) is this model's. Release 0.1 stored no fingerprint of it."""
        try:
            ours = self._run(problem.check_alpha(alpha), point.tolist())
        except (ModelError, ValueError):
            return False
        return np.shape(value) == np.shape(ours) and np.allclose(value, ours, rtol=1e-8, atol=0)

    def flow(self, level: int) -> Flow:
        """The flow on mesh `level`, solved now if it is not yet known."""
        if level not in self._flows:
            self._flows[level] = solve_flow(self.geometry, level)
        return self._flows[level]

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_walls": {}}

    def _run(self, alpha: tuple[int, int], point: list[float]) -> tuple[float, ...]:
        values = dict(zip(self.variables, point, strict=True))
        if cause := unphysical(values.items()):
            raise ModelError(cause, alpha, point)
        try:
            outputs = self._outputs(alpha, Inputs._make(values[name] for name in Inputs._fields))
        except ModelError as error:
            raise ModelError(error.cause, alpha, point) from None
        except np.linalg.LinAlgError as error:
            raise ModelError(str(error), alpha, point) from None
        if not np.isfinite(outputs).all():
            raise ModelError("the inputs are so extreme that an output overflows", alpha, point)
        return outputs

    def _outputs(self, alpha: tuple[int, int], z: Inputs) -> tuple[float, ...]:
        flow, structure = self.flow(alpha[0]), self._structure(alpha[1])
        if z.inlet_stagnation_pressure <= flow.min_pressure_ratio * z.atmosphere_pressure:
            raise ModelError(
                "inlet_stagnation_pressure / atmosphere_pressure is "
                f"{z.inlet_stagnation_pressure / z.atmosphere_pressure:.3g}; below "
                f"{flow.min_pressure_ratio:.3g} a shock enters the nozzle and the exit is not supersonic"
            )
        mass = sum(z.densities[material] * volume for material, volume in structure.volumes.items())
        ambient = z.atmosphere_temperature
        thrust = flow.thrust(
            z.inlet_stagnation_pressure, z.inlet_stagnation_temperature, z.atmosphere_pressure, ambient
        )
        wall = _WallInputs(
            z.inlet_stagnation_temperature,
            ambient,
            z.conductivities,
            z.heat_transfer_coefficient,
            z.cmc_thermal_expansion,
            z.cmc_poisson_ratio,
        )
        # Most points of a sparse grid differ from an earlier one only in inputs that the wall does not feel.
        if (solved := self._walls.get((alpha, wall))) is None:
            solved = self._solve_wall(alpha, wall)
            if len(self._walls) < KEPT_WALLS:
                self._walls[alpha, wall] = solved
        temperature, strain = solved
        return mass, thrust, temperature / z.gr_bmi_max_service_temperature, strain / z.cmc_failure_strain

    def _solve_wall(self, alpha: tuple[int, int], z: _WallInputs) -> tuple[float, float]:
        """The p-norms of the load layer's temperature and of the thermal layer's largest principal strain."""
        structure = self._structure(alpha[1])
        if alpha not in self._gas_temperatures:
            self._gas_temperatures[alpha] = self.flow(alpha[0]).wall_temperature(structure.mesh.x)
        inner_rise = z.inlet_temperature * self._gas_temperatures[alpha] - z.ambient
        rise = structure.heat.solve(inner_rise, z.conductivities, z.heat_transfer)
        strain = structure.strain.solve(z.expansion * rise[:, : structure.mesh.through], z.poisson_ratio)
        return p_norm(z.ambient + rise[:, structure.mesh.load_layer_inside]), p_norm(largest_principal(strain))

    def _structure(self, level: int) -> "_Structure":
        if level not in self._structures:
            self._structures[level] = _Structure(self.geometry, level)
        return self._structures[level]

    def _load_flow(self, level: int, path: str | Path) -> Flow:
        flow = Flow.load(path)
        if flow.level != level:
            raise ValueError(f"{path}: holds the flow of level {flow.level}, not of level {level!r}")
        if not flow.fits(self.geometry):
            raise ValueError(f"{path}: holds the flow of another geometry or mesh; solve it again")
        return flow


class _Structure:
    """All that can be prepared for one structural mesh before any input is known."""

    def __init__(self, geometry: Geometry, level: int) -> None:
        self.mesh = WallMesh.of(geometry, level)
        self.volumes = material_volumes(geometry, self.mesh.x)
        self.heat = HeatProblem(self.mesh)
        self.strain = StrainProblem(self.mesh)


def p_norm(values: Array) -> float:
    """MULTI-F's smooth maximum: a plain mean over nodes, not weighted by area."""
    return float(np.mean(values**P_NORM_EXPONENT) ** (1 / P_NORM_EXPONENT))
