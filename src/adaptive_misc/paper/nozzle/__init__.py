"""Figures 1, 3 and 12 to 16, and Tables 1 and 3 to 7: the nozzle."""
