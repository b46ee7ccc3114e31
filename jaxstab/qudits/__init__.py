"""Stabilizer states of qudits, of any dimension d, and their exact multi-invariants."""

from jaxstab.qudits.families import random_states, toric_code
from jaxstab.qudits.measures import (
    entropy,
    evaluate,
    genuine_multi_entropy,
    ghz_decomposition,
    multi_entropy,
)
from jaxstab.states.qudits.state import QuditState

__all__ = [
    "QuditState",
    "entropy",
    "evaluate",
    "genuine_multi_entropy",
    "ghz_decomposition",
    "multi_entropy",
    "random_states",
    "toric_code",
]
