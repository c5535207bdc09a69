"""Models that run something else: a function in a file, a command, an UM-Bridge server."""
