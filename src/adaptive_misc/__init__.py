"""Adaptive multi-index stochastic collocation: a surrogate from many coarse runs and a few fine ones."""

from typing import TYPE_CHECKING

from adaptive_misc.lazy import exports

if TYPE_CHECKING:
    from adaptive_misc.building.build import build
    from adaptive_misc.building.fit import fit
    from adaptive_misc.building.refinement import Refinement
    from adaptive_misc.errors import ModelError
    from adaptive_misc.surrogate.laws.measurements import Measurements
    from adaptive_misc.surrogate.reliability.limit import Limit
    from adaptive_misc.surrogate.surrogate import Surrogate, load

__all__ = ["Limit", "Measurements", "ModelError", "Refinement", "Surrogate", "build", "fit", "load"]

__getattr__, __dir__ = exports(
    __name__,
    Limit="surrogate.reliability.limit",
    Measurements="surrogate.laws.measurements",
    ModelError="errors",
    Refinement="building.refinement",
    Surrogate="surrogate.surrogate",
    build="building.build",
    fit="building.fit",
    load="surrogate.surrogate",
)
