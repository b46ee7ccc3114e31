"""Exact multi-invariants of stabilizer states, in large batches, on JAX.

The methods follow Akella, Gadde and Pandey, "Multi-invariants in stabilizer states",
arXiv:2601.16258.
"""

from jaxstab import dense, gf2, invariants
from jaxstab.engines.evaluate import evaluate
from jaxstab.engines.result import InvariantValue
from jaxstab.errors import InputError, LimitError
from jaxstab.invariants import Invariant
from jaxstab.measures.entropy import entropy
from jaxstab.measures.ghz import GHZDecomposition, ghz_decomposition
from jaxstab.measures.multi_entropy import multi_entropy
from jaxstab.states.partition import Partition
from jaxstab.states.sampling import random_states
from jaxstab.states.state import StabilizerState, stack
from jaxstab.states.subgroups import subgroup_ranks

__version__ = "0.1.0"

__all__ = [
    "GHZDecomposition",
    "InputError",
    "Invariant",
    "InvariantValue",
    "LimitError",
    "Partition",
    "StabilizerState",
    "dense",
    "entropy",
    "evaluate",
    "gf2",
    "ghz_decomposition",
    "invariants",
    "multi_entropy",
    "random_states",
    "stack",
    "subgroup_ranks",
]
