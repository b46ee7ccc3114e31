"""States in files. `formats` says what a file could be, and `readings` that it means one state."""
