"""The QuditState type, with its checks and conversions."""
