"""The probability that a limit is exceeded."""
