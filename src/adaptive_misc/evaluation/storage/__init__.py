"""The run store, and what identifies a model in it."""
