"""How the levels of a setting follow from each other, and whether a coarse one can be believed."""
