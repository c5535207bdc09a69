"""The same weak forms, assembled by scikit-fem, for machines without DOLFINx or a C compiler."""

from collections.abc import Callable

import numpy as np
from skfem import Basis, BilinearForm, ElementTriP1, LinearForm, MeshTri
from skfem.helpers import dot, grad

from adaptive_misc.aliases import Array
from adaptive_misc.models.advection_diffusion.operators import Operators, Sparse, cell_kinds, interior_nodes
from adaptive_misc.models.advection_diffusion.problem import Problem


def assemble(problem: Problem, nx: int, ny: int) -> Operators:
    square = MeshTri.init_tensor(np.linspace(0, 1, nx + 1), np.linspace(0, 1, ny + 1))
    basis = Basis(square, ElementTriP1(), intorder=2)
    inside = interior_nodes(square.p.T, nx, ny)
    kinds = cell_kinds(square.p[:, square.t].mean(axis=1).T, nx)

    def matrix(form: Callable[..., Array]) -> Sparse:
        return BilinearForm(form).assemble(basis)[inside][:, inside]

    def vector(form: Callable[..., Array], degree: int) -> Array:
        # In parts, as a basis holds every quadrature point of its cells at once.
        parts = np.array_split(np.arange(square.nelements), square.nelements // 4096 + 1)
        bases = (Basis(square, ElementTriP1(), intorder=degree, elements=part) for part in parts)
        return np.sum([LinearForm(form).assemble(each) for each in bases], axis=0)[inside]

    def weight(x: Array) -> Array:
        r_squared = (x[0] - problem.qoi_centre[0]) ** 2 + (x[1] - problem.qoi_centre[1]) ** 2
        return problem.qoi_factor * np.exp(-problem.qoi_decay * r_squared)

    def source(x: Array) -> Array:
        edges = np.linspace(0, 1, nx + 1)
        return np.interp(x[0], edges, np.cos(edges)) if problem.interpolates_data else np.cos(x[0])

    resolved = problem.qoi_decay**0.5 / min(nx, ny) < 0.1  # then a rule of a quarter of the points gives round-off too
    velocity = np.reshape(problem.velocity, (2, 1, 1))
    return Operators(
        nx,
        ny,
        mass=matrix(lambda u, v, w: u * v),
        advection=matrix(lambda u, v, w: dot(velocity, grad(u)) * v),
        diffusion=lambda k: matrix(lambda u, v, w: k[kinds][:, None] * dot(grad(u), grad(v))),
        load=vector(lambda v, w: source(w.x) * v, 8),
        qoi=vector(lambda v, w: weight(w.x) * v, 8 if resolved else 18),
    )
