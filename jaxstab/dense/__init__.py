"""Multi-invariants of any pure state, stabilizer or not, by contracting its amplitudes."""

from jaxstab.dense.contraction import contract

__all__ = ["contract"]
