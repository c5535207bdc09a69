"""The weak forms in UFL, assembled by DOLFINx."""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from filelock import FileLock

from adaptive_misc.aliases import Array
from adaptive_misc.models.advection_diffusion.mpi import leave_lost_launcher, signals_left_to_python
from adaptive_misc.models.advection_diffusion.operators import Operators, Sparse, cell_kinds, interior_nodes
from adaptive_misc.models.advection_diffusion.problem import Problem

leave_lost_launcher()  # importing DOLFINx starts MPI

with signals_left_to_python():
    with contextlib.suppress(ModuleNotFoundError):
        import dolfinx_solver  # noqa: F401  The wheel loads its libraries here; conda's build has no such module.

    import ufl
    from dolfinx import fem, mesh
    from mpi4py import MPI


def assemble(problem: Problem, nx: int, ny: int) -> Operators:
    square = mesh.create_unit_square(MPI.COMM_SELF, nx, ny, diagonal=mesh.DiagonalType.right)
    space = fem.functionspace(square, ("Lagrange", 1))
    u, v, x = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.SpatialCoordinate(square)

    def constant(value: float | tuple[float, float]) -> fem.Constant:
        return fem.Constant(square, np.array(value, dtype=float))  # unlike a literal, it changes with no compilation

    k = fem.Function(fem.functionspace(square, ("DG", 0)))
    source = ufl.cos(x[0])
    if problem.interpolates_data:
        source = fem.Function(space)
        source.interpolate(lambda point: np.cos(point[0]))
    r = x - constant(problem.qoi_centre)
    weight = constant(problem.qoi_factor) * ufl.exp(-constant(problem.qoi_decay) * ufl.dot(r, r))

    mass, advection, diffusion, load, qoi = compile_forms(
        u * v * ufl.dx,
        ufl.dot(constant(problem.velocity), ufl.grad(u)) * v * ufl.dx,
        k * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx,
        source * v * ufl.dx(degree=8),
        weight * v * ufl.dx(degree=18),
    )

    inside = interior_nodes(space.tabulate_dof_coordinates(), nx, ny)
    kinds = cell_kinds(k.function_space.tabulate_dof_coordinates(), nx)

    def matrix(form: fem.Form) -> Sparse:
        return fem.assemble_matrix(form).to_scipy()[inside][:, inside]

    def diffusion_matrix(means: Array) -> Sparse:
        k.x.array[:] = means[kinds]
        return matrix(diffusion)

    vectors = [fem.assemble_vector(form).array[inside] for form in (load, qoi)]
    return Operators(nx, ny, matrix(mass), matrix(advection), diffusion_matrix, *vectors)


def compile_forms(*forms: ufl.Form) -> list[fem.Form]:
    """Compile under a lock, since processes that compile the same form at once can time out."""
    cache = cache_folder()
    with FileLock(cache / "compile.lock"):
        # A compilation that was killed leaves a source without its marker, which FFCx would wait on.
        for source in cache.glob("*.c"):
            if not source.with_suffix(".c.cached").exists():
                for leftover in cache.glob(f"{source.stem}.*"):
                    leftover.unlink()
        return [fem.form(form, jit_options={"cache_dir": cache}) for form in forms]


def cache_folder() -> Path:
    """Our own cache, so that cleaning it cannot disturb another program's compilation."""
    base = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = base / "adaptive-misc" / f"forms-{sys.implementation.cache_tag}"
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp(prefix="adaptive-misc-forms-"))
