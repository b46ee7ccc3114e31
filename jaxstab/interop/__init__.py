"""Other libraries' objects to bits (x, z, signs), and back. Nothing here knows our own types."""
