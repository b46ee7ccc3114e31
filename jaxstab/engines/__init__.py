"""One module for each way to compute a multi-invariant, and `evaluate`, which chooses one."""
