"""Plots of any surrogate. Each `plot_` function takes one; each module's `draw` takes a table of `analysis`."""

from typing import TYPE_CHECKING

from adaptive_misc.lazy import exports

if TYPE_CHECKING:
    from adaptive_misc.plots.of_surrogate import (
        plot_band,
        plot_convergence,
        plot_cost_profile,
        plot_density,
        plot_fit,
        plot_limit,
        plot_main_effects,
        plot_posterior,
        plot_probability,
        plot_probability_history,
        plot_sobol,
        plot_sobol_along,
        plot_validation,
    )

__all__ = [
    "plot_band",
    "plot_convergence",
    "plot_cost_profile",
    "plot_density",
    "plot_fit",
    "plot_limit",
    "plot_main_effects",
    "plot_posterior",
    "plot_probability",
    "plot_probability_history",
    "plot_sobol",
    "plot_sobol_along",
    "plot_validation",
]

__getattr__, __dir__ = exports(__name__, **dict.fromkeys(__all__, "of_surrogate"))
