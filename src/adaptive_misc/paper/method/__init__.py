"""Figures 4 to 8 and Table 2, which explain the method."""
