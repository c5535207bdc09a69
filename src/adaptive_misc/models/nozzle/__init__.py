"""The nozzle: our embedded model, and a driver for a real MULTI-F installation."""
