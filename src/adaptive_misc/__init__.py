"""Adaptive multi-index stochastic collocation: a surrogate from many coarse runs and a few fine ones."""

from adaptive_misc.collocation.refinement import Refinement
from adaptive_misc.collocation.surrogate import Surrogate
from adaptive_misc.driver import build
from adaptive_misc.errors import ModelError
from adaptive_misc.surrogate_file import load

__all__ = ["ModelError", "Refinement", "Surrogate", "build", "load"]
