"""The steps that run the advection-diffusion model."""

import itertools
import math
from collections.abc import Callable, Sequence

from adaptive_misc.aliases import Alpha
from adaptive_misc.models.advection_diffusion import AdvectionDiffusion
from adaptive_misc.paper.advection.settings import VARIATIONS, ModelSettings
from adaptive_misc.pipeline.config.fields import Search, Validation
from adaptive_misc.pipeline.steps.runs import Simulator, build_surrogate, run_at_random

STEEPER = 1.5  # the power of cells times steps in the steeper cost


def load(settings: ModelSettings, solver: str | None = None) -> Simulator:
    constants = dict(settings.constants)
    model = AdvectionDiffusion(settings.variant, solver or settings.solver, settings.assembler, **constants)
    return Simulator(model, model.variables, model.outputs, model.cost)


def _along(simulator: Simulator, models: Callable[[Alpha], Alpha]) -> Simulator:
    """A hierarchy with one axis, whose levels `models` turns into the three settings."""
    model, _, _, cost, _ = simulator
    assert callable(cost)
    return simulator._replace(model=lambda alpha, z: model(models(alpha), z), cost=lambda alpha: cost(models(alpha)))


def _alike(alpha: Alpha) -> Alpha:
    return alpha * 3


def sample(model: ModelSettings, alphas: list[tuple[int, int, int]], samples: int, seed: int, runs: str) -> None:
    run_at_random(load(model), alphas, samples, seed, runs)


def pool(model: ModelSettings, levels: list[int], validation: Validation, runs: str) -> None:
    """Each model (k,k,k) at the points of the validation pool that follow the figures'."""
    simulator, count = load(model, "draft" if model.solver == "fast" else None), validation.samples
    alphas = [(level,) * 3 for level in levels]
    run_at_random(simulator, alphas, count * (validation.pool - 1), validation.seed, runs, skip=count)


def build(model: ModelSettings, levels: list[list[int] | int], search: Search, surrogate: str) -> None:
    """A number in `levels` starts an endless axis. A single axis sets all three settings alike."""
    simulator = _along(load(model), _alike) if len(levels) == 1 else load(model)
    axes = [itertools.count(axis) if isinstance(axis, int) else axis for axis in levels]
    build_surrogate(simulator, axes, search, surrogate)


def variations(model: ModelSettings, levels: list[int], kappa: float, runs: int, surrogates: Sequence[str]) -> None:
    """AMISC and MLC under a steeper cost, and MLC on a hierarchy that refines only the time step."""
    simulator, k, cost = load(model), levels[-1], AdvectionDiffusion().cost
    # The finest model keeps its cost, so that its single-fidelity build serves both costs.
    finest = cost((k, k, k))
    steep = simulator._replace(cost=lambda alpha: finest * (cost(alpha) / finest) ** STEEPER)
    builds = {
        "amisc-steep": (steep, [levels] * 3),
        "mlc-steep": (_along(steep, _alike), [levels]),
        "mlc-time": (_along(simulator, lambda alpha: (k, k, *alpha)), [levels]),
    }
    for (name, share), path in zip(VARIATIONS.items(), surrogates, strict=True):
        search = Search(indicator="moments", kappa=kappa, max_evaluations=math.ceil(share * runs))
        build_surrogate(*builds[name], search, path)
