"""Multi-invariants, as tuples of permutations: their named families, and their topology."""

from jaxstab.invariants.coloured_graph import count_components, topology
from jaxstab.invariants.coxeter_groups import bipartition_exponents, coxeter
from jaxstab.invariants.families import (
    kempe,
    multi_entropy,
    partial_transpose,
    realignment,
    reflected_entropy,
    renyi,
)
from jaxstab.invariants.invariant import Invariant
from jaxstab.invariants.listing import connected

__all__ = [
    "Invariant",
    "bipartition_exponents",
    "connected",
    "count_components",
    "coxeter",
    "kempe",
    "multi_entropy",
    "partial_transpose",
    "realignment",
    "reflected_entropy",
    "renyi",
    "topology",
]
