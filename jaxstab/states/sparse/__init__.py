"""Pure states held by sparse generators, and what their borders show."""
