"""The samples that a run keeps one by one: their records, and their table."""
