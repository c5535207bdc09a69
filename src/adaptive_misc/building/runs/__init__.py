"""The runs of a build: its table, and those that come from a store, from the user or from `tell`."""
