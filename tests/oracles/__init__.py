"""Expected values, from NumPy, Python integers and Stim. Nothing here imports jaxstab."""
