"""The steps that run the advection-diffusion model."""

import itertools

from adaptive_misc.models.advection_diffusion import AdvectionDiffusion
from adaptive_misc.paper.advection.settings import ModelSettings
from adaptive_misc.pipeline.config.fields import Search
from adaptive_misc.pipeline.steps.runs import Simulator, build_surrogate, run_at_random


def _load(settings: ModelSettings) -> AdvectionDiffusion:
    return AdvectionDiffusion(settings.variant, settings.solver, settings.assembler, **dict(settings.constants))


def sample(model: ModelSettings, alphas: list[tuple[int, int, int]], samples: int, seed: int, runs: str) -> None:
    solver = _load(model)
    run_at_random(Simulator(solver, solver.variables, solver.outputs, solver.cost), alphas, samples, seed, runs)


def build(model: ModelSettings, levels: list[list[int] | int], search: Search, surrogate: str) -> None:
    """A number in `levels` starts an endless axis. A single axis sets all three settings alike."""
    solver = _load(model)
    simulator = Simulator(solver, solver.variables, solver.outputs, solver.cost)
    if len(levels) == 1:
        simulator = simulator._replace(
            model=lambda alpha, z: solver(alpha * 3, z), cost=lambda alpha: solver.cost(alpha * 3)
        )
    axes = [itertools.count(axis) if isinstance(axis, int) else axis for axis in levels]
    build_surrogate(simulator, axes, search, surrogate)
