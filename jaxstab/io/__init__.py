"""States in files, with one module for each format."""
