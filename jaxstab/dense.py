"""Multi-invariants of any pure state, stabilizer or not."""

from jaxstab.engines.contraction import contract

__all__ = ["contract"]
