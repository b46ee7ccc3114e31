"""Bits packed into words, and the operations on them that need no kernel."""
