"""Our search on the grid: forecast, validation, calibration and the handling of levels."""
