"""The entanglement measures that physicists ask for by name."""
