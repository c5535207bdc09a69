"""The advection-diffusion problem as a model(alpha, z)."""

import logging
import threading
from collections.abc import Callable
from functools import cache, cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array, Distribution
from adaptive_misc.models.advection_diffusion.fast import fast_solver
from adaptive_misc.models.advection_diffusion.operators import Operators, Solver
from adaptive_misc.models.advection_diffusion.problem import HALF_WIDTH, Problem, divisions
from adaptive_misc.models.advection_diffusion.stepping import Stepping

SOLVERS: dict[str, Callable[[Problem, Operators], Solver]] = {
    "fast": fast_solver,
    "draft": partial(fast_solver, draft=True),
    "stepping": Stepping,
}
ASSEMBLERS = ("auto", "dolfinx", "skfem")
MAX_CELLS = 2**20
REVISION = "cc9564543adae671"  # in users' run stores: change it when the values change, and only then

logger = logging.getLogger(__name__)
_lock = threading.RLock()  # a mesh's assembler holds one coefficient, which threads would overwrite


def _assemble(assembler: str, problem: Problem, nx: int, ny: int) -> Operators:
    # Imported late: each takes a second, and DOLFINx may be missing.
    if assembler == "dolfinx":
        from adaptive_misc.models.advection_diffusion.with_dolfinx import assemble
    else:
        from adaptive_misc.models.advection_diffusion.with_skfem import assemble
    return assemble(problem, nx, ny)


@cache
def _choose_assembler(wanted: str, variant: str) -> str:
    if wanted != "skfem":
        try:
            _assemble("dolfinx", Problem(variant), 2, 2)
            logger.info("Assembling with DOLFINx")
            return "dolfinx"
        except Exception as error:  # a missing package, library or compiler each fail in their own way
            missing = isinstance(error, ModuleNotFoundError)
            cause = "DOLFINx is not installed" if missing else f"DOLFINx does not work here ({error})"
            if wanted == "dolfinx":
                raise RuntimeError(
                    f"{cause}. Take conda-forge's build (the package fenics-dolfinx, which environment.yml and ./run "
                    "install), or a third party's wheel (the extra adaptive-misc[dolfinx]; it needs a C compiler). "
                    'The assembler "skfem" needs neither'
                ) from error
            logger.warning("%s, so scikit-fem assembles the same matrices", cause)
    return "skfem"


class AdvectionDiffusion:
    """The QoI on a mesh of 2^(alpha1+2) x 2^(alpha2+2) cells, with 2^(alpha3+2) time steps.

    `variant` is "printed" or "author_code", `solver` "fast", "draft" (the same to five digits) or "stepping", and
    `assembler` "auto", "dolfinx" or "skfem". `constants` replace those of `Problem`, such as `velocity=(2, 0)`.
    """

    outputs = ("qoi",)

    def __init__(
        self, variant: str = "printed", solver: str = "fast", assembler: str = "auto", **constants: Any
    ) -> None:
        if solver not in SOLVERS:
            raise ValueError(f"solver must be one of {tuple(SOLVERS)}, not {solver!r}")
        if assembler not in ASSEMBLERS:
            raise ValueError(f"assembler must be one of {ASSEMBLERS}, not {assembler!r}")
        self.problem = Problem(variant, **constants)
        self.solver = solver
        self._wanted_assembler = assembler
        self._solvers: dict[tuple[int, int], Solver] = {}

    @property
    def assembler(self) -> str:
        """The assembler in use: "dolfinx" or "skfem"."""
        return _choose_assembler(self._wanted_assembler, self.problem.variant)

    @cached_property
    def variables(self) -> dict[str, Distribution]:
        from scipy import stats

        uniform = stats.uniform(-HALF_WIDTH, 2 * HALF_WIDTH)
        return {f"z{number + 1}": uniform for number in range(self.problem.terms)}

    @property
    def fingerprint(self) -> str:
        """The model's identity in a run store. All assemblers give the same values, and so share it."""
        return f"{self.problem} {self.solver} {REVISION}"

    def cost(self, alpha: Alpha) -> float:
        """Cells times steps, relative to (5, 5, 5). It does not depend on how fast the solver is."""
        return 2.0 ** (sum(_checked(alpha)) - 15)

    def __call__(self, alpha: Alpha, z: ArrayLike) -> Array:
        """The QoI (n,) at the points z (n, d)."""
        nx, ny, steps = map(divisions, _checked(alpha))
        if nx * ny > MAX_CELLS:
            raise ValueError(f"alpha = {alpha} needs {nx * ny:,} cells; the limit is {MAX_CELLS:,}")
        points = np.array(z, dtype=float, order="C")
        if points.ndim != 2 or points.shape[1] != self.problem.terms or not np.isfinite(points).all():
            raise ValueError(f"z must be finite with shape (n, {self.problem.terms}); its shape is {points.shape}")
        with _lock:
            if (nx, ny) not in self._solvers:
                mesh = _assemble(self.assembler, self.problem, nx, ny)
                self._solvers[nx, ny] = SOLVERS[self.solver](self.problem, mesh)
            return self._solvers[nx, ny](points, steps)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_solvers": {}}


def _checked(alpha: Alpha) -> list[int]:
    if np.shape(alpha) != (3,) or not all(isinstance(level, Integral) and int(level) >= 0 for level in alpha):
        raise ValueError(f"alpha must be three whole numbers from 0 upwards, not {alpha!r}")
    return [int(level) for level in alpha]
