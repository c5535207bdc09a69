"""The paper's advection-diffusion problem."""

from adaptive_misc.models.advection_diffusion.model import AdvectionDiffusion

__all__ = ["AdvectionDiffusion"]
