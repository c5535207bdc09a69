"""Thermal strain of the CMC layer, by axisymmetric bilinear finite elements.

The layer is clamped on its inlet face and free elsewhere. Heat is its only load, so the elastic modulus
cancels: the equations below are divided by the shear modulus.
"""

import numpy as np
from scipy import sparse
from skfem import Basis, BilinearForm, DiscreteField, ElementQuad1, ElementVector
from skfem.assembly.form.form import FormExtraParams

from adaptive_misc.aliases import Array
from adaptive_misc.models.nozzle.wall.banded import BandedSum
from adaptive_misc.models.nozzle.wall.mesh import WallMesh


def strains(u: DiscreteField, r: Array) -> tuple[Array, Array, Array, Array]:
    """Axial, radial, hoop and (tensor) shear strain of the displacement u = (u_x, u_r)."""
    return u.grad[0, 0], u.grad[1, 1], u[1] / r, (u.grad[0, 1] + u.grad[1, 0]) / 2


def divergence(u: DiscreteField, r: Array) -> Array:
    axial, radial, hoop, _ = strains(u, r)
    return axial + radial + hoop


@BilinearForm
def dilatation(u: DiscreteField, v: DiscreteField, w: FormExtraParams) -> Array:
    r = w.x[1]
    return divergence(u, r) * divergence(v, r) * r


@BilinearForm
def distortion(u: DiscreteField, v: DiscreteField, w: FormExtraParams) -> Array:
    r = w.x[1]
    e, f = strains(u, r), strains(v, r)
    return 2 * (e[0] * f[0] + e[1] * f[1] + e[2] * f[2] + 2 * e[3] * f[3]) * r


@BilinearForm
def swelling(free_strain: DiscreteField, v: DiscreteField, w: FormExtraParams) -> Array:
    r = w.x[1]
    return free_strain * divergence(v, r) * r


class StrainProblem:
    """Assembled once; each solve only weights the pieces with Poisson's ratio."""

    def __init__(self, wall: WallMesh) -> None:
        basis = Basis(wall.thermal_layer(), ElementVector(ElementQuad1()), intorder=3)
        free = np.setdiff1d(np.arange(basis.N), basis.nodal_dofs[:, : wall.through])
        self._system = BandedSum([form.assemble(basis)[free][:, free] for form in (dilatation, distortion)])
        self._load = swelling.assemble(basis.with_element(ElementQuad1()), basis)[free]
        self._nodal_strains = _nodal_strain_operator(basis)[:, free]

    def solve(self, free_strain: Array, poisson_ratio: float) -> Array:
        """(4, n, through) total axial, radial, hoop and shear strain at the layer's nodes.

        `free_strain` (n, through) is the expansion coefficient times the temperature above ambient.
        """
        lame = 2 * poisson_ratio / (1 - 2 * poisson_ratio)
        displacement = self._system.solve((lame, 1.0), (3 * lame + 2) * (self._load @ free_strain.ravel()))
        return (self._nodal_strains @ displacement).reshape(4, *free_strain.shape)


def largest_principal(strain: Array) -> Array:
    """The largest eigenvalue, with its sign, of each strain in (4, ...)."""
    axial, radial, hoop, shear = strain
    return np.maximum(hoop, (axial + radial) / 2 + np.sqrt(((axial - radial) / 2) ** 2 + shear**2))


def _nodal_strain_operator(basis: Basis) -> sparse.csr_matrix:
    """(4 nodes, dofs) map from displacements to strains, averaged over the elements around each node."""
    mesh = basis.mesh
    corners = Basis(mesh, basis.elem, quadrature=(ElementQuad1.doflocs.T, np.ones(4)))
    nodes = mesh.t.T
    # Indexed by (shape function, strain component, element, corner).
    values = np.array([strains(shape[0], mesh.p[1, nodes]) for shape in corners.basis])
    values /= np.bincount(nodes.ravel())[nodes]
    rows = np.broadcast_to(nodes + mesh.nvertices * np.arange(4)[:, None, None], values.shape)
    columns = np.broadcast_to(corners.element_dofs[:, None, :, None], values.shape)
    return sparse.csr_matrix((values.ravel(), (rows.ravel(), columns.ravel())), (4 * mesh.nvertices, basis.N))
