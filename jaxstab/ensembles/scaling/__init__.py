"""How a sweep changes with size: its curves, where they cross, and how they collapse."""
