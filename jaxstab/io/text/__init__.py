"""Readers of plain text, where rows of data must be told from the remarks around them."""
