"""The surrogate file."""
