"""Our search on the grid: forecast, audit, calibration and the handling of levels."""
