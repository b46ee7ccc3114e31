"""A run on disk: its format, and resuming it."""
