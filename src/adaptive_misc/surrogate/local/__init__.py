"""A close fit of the region that a goal cares for."""
