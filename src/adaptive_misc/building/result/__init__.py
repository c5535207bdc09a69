"""From the state of a build to its surrogate."""
