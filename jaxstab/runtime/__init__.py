"""How a core runs: in NumPy or in XLA, over batch axes, in pieces and on shards."""
