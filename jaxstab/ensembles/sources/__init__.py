"""Where the states of an ensemble come from."""
