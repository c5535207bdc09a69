"""`build`, `fit` and `Refinement`: options, limits and the choice of engine."""
