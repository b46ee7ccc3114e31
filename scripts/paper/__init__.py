"""The three parts of reproduce.py."""
