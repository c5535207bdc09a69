"""Steady heat conduction through the wall, by axisymmetric bilinear finite elements.

The inner surface has a given temperature, the outer one loses heat by convection, the ends are insulated.
"""

import numpy as np
from skfem import Basis, BilinearForm, DiscreteField, ElementQuad1, FacetBasis
from skfem.assembly.form.form import FormExtraParams
from skfem.helpers import dot, grad

from adaptive_misc.aliases import Array
from adaptive_misc.models.nozzle.wall.banded import BandedSum
from adaptive_misc.models.nozzle.wall.mesh import WallMesh


@BilinearForm
def conduction(u: DiscreteField, v: DiscreteField, w: FormExtraParams) -> Array:
    return dot(grad(u), grad(v)) * w.x[1]


@BilinearForm
def convection(u: DiscreteField, v: DiscreteField, w: FormExtraParams) -> Array:
    return u * v * w.x[1]


class HeatProblem:
    """Assembled once; each solve only weights the pieces with its material constants."""

    def __init__(self, wall: WallMesh) -> None:
        mesh, element = wall.whole(), ElementQuad1()
        nodes = np.arange(wall.r.size).reshape(wall.r.shape)
        outside = np.flatnonzero(np.isin(mesh.facets, nodes[:, -1]).all(axis=0))
        pieces = [conduction.assemble(Basis(mesh, element, elements=e)) for e in wall.layer_elements()]
        pieces.append(convection.assemble(FacetBasis(mesh, element, facets=outside)))

        held, free = nodes[:, 0], nodes[:, 1:].ravel()
        self._system = BandedSum([piece[free][:, free] for piece in pieces])
        self._from_gas = -pieces[0][free][:, held]  # only the thermal layer touches the gas

    def solve(self, inner_rise: Array, conductivities: tuple[float, float, float], beta: float) -> Array:
        """(n, m) temperature above ambient at the wall's nodes, given `inner_rise` (n,) on the gas side.

        `conductivities` are those of the thermal layer, the air gap and the load layer; `beta` is the heat
        transfer coefficient of the outer surface.
        """
        rise = self._system.solve((*conductivities, beta), conductivities[0] * (self._from_gas @ inner_rise))
        return np.column_stack([inner_rise, rise.reshape(len(inner_rise), -1)])
