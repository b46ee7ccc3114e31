"""The stabilizers that act only inside a region: their ranks, and what follows from them."""
