"""An input's law, coordinate and orthonormal polynomials; and the levels of the solver settings."""
