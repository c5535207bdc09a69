"""The embedded nozzle's flow: the axisymmetric Euler equations."""

from adaptive_misc.models.nozzle.flow.solution import Flow, solve_flow

__all__ = ["Flow", "solve_flow"]
