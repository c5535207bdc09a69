"""The paper's models. Each is a `model(alpha, z)` with `.variables`, `.outputs` and `.cost(alpha)`."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from adaptive_misc.models.advection_diffusion import AdvectionDiffusion
    from adaptive_misc.models.nozzle.embedded import Nozzle
    from adaptive_misc.models.nozzle.multif import MultiF

__all__ = ["AdvectionDiffusion", "MultiF", "Nozzle"]

_MODULES = {"AdvectionDiffusion": "advection_diffusion", "MultiF": "nozzle.multif", "Nozzle": "nozzle.embedded"}


def __getattr__(name: str) -> type:
    # Imported on demand, so that a job pays only for the model that it runs.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
