"""Groups of options, and the values that they stand for."""
