"""Plots for any surrogate: convergence, cost profile, Sobol bars and densities."""
