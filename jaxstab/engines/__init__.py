"""One module per way to compute a multi-invariant, and `evaluate`, which chooses among them."""
