"""Random states and partitions, each of which depends only on a key and its own number."""
