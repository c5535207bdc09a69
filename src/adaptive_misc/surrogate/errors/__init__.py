"""The error of a prediction at each point, for each engine, in the form in which a file holds it."""
