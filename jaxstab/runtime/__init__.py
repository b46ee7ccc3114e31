"""How a function runs: in NumPy or in XLA, over batch axes, in chunks and on shards."""
