"""The columns of the tables that a solver prints."""
