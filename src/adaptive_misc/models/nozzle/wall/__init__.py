"""The embedded nozzle's wall: its mass, temperature and strain."""
