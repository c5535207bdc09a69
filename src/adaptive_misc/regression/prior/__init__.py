"""The Gaussian prior on an expansion: its functions, its tuning, and what runs make of it."""
