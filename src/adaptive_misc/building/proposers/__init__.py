"""The ways in which a build chooses its runs."""
