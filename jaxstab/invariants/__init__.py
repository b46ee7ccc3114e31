"""Multi-invariants, as tuples of permutations, and their named families."""

from jaxstab.invariants.families import kempe, multi_entropy, renyi
from jaxstab.invariants.invariant import Invariant

__all__ = ["Invariant", "kempe", "multi_entropy", "renyi"]
