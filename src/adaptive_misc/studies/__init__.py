"""A user's study: its settings, the steps that run its model, and its page."""
