"""Statistics of measures over many random states."""
