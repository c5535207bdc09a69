"""The paper's own nozzle, run by an installation of MULTI-F."""

from adaptive_misc.models.nozzle.multif.model import MultiF

__all__ = ["MultiF"]
