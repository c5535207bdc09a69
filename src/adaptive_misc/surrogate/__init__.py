"""The one result of every engine: predictions, statistics, history and its file."""
