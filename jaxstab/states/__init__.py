"""The two value types, StabilizerState and Partition, with their checks and conversions."""
