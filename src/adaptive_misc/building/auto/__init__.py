"""The choice of engine: when to doubt the grid, the verdict between the two, and when `tol` is met."""
