"""The fit to any runs, on or off a grid, and where to run next. docs/regression.md has the method."""
