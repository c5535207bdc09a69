"""Figures 2 and 9 to 11: the advection-diffusion problem."""
