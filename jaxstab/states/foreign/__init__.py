"""States as other libraries hold them. Each reader gives bits (x, z, signs)."""
