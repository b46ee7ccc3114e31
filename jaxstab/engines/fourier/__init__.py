"""The engine for multi-entropies, whose big graph splits into small blocks."""

from jaxstab.engines.fourier.engine import evaluate

__all__ = ["evaluate"]
