"""Exact multi-invariants of stabilizer states, in large batches, on JAX.

The methods follow Akella, Gadde and Pandey, "Multi-invariants in stabilizer states",
arXiv:2601.16258.
"""

from jaxstab import circuits, dense, ensembles, gf2, graphs, invariants, models, networks, qudits
from jaxstab.circuits.subsystems import dephase, discard, trace_out
from jaxstab.engines.result import InvariantValue
from jaxstab.errors import InputError, InputWarning, LimitError
from jaxstab.graphs.overlaps import overlap
from jaxstab.invariants import Invariant
from jaxstab.io.css_files import load_css
from jaxstab.io.files import load, save
from jaxstab.io.pickles import keep_earlier_paths as _keep_earlier_paths
from jaxstab.measures.entropy import (
    conditional_mutual_information,
    entropy,
    entropy_profile,
    interval_entropies,
    log_negativity,
    mutual_information,
    tripartite_information,
)
from jaxstab.measures.expectations import expectation
from jaxstab.measures.invariant import choose_method, evaluate
from jaxstab.measures.multi_entropy import genuine_multi_entropy, multi_entropy
from jaxstab.measures.parts import entangled_part, ghz_decomposition
from jaxstab.measures.subgroup_measures import coxeter_monotone, fattal_entanglement, k_factors
from jaxstab.pieces.decomposition import decompose
from jaxstab.pieces.equivalence import local_equivalence
from jaxstab.pieces.extraction import extract
from jaxstab.runtime.interrupts import repeat_swallowed_interrupts as _repeat_swallowed_interrupts
from jaxstab.sampling.qubits import (
    random_css_states,
    random_graph_states,
    random_partitions,
    random_states,
)
from jaxstab.states.joining import stack, tensor_product
from jaxstab.states.mixed import MixedState
from jaxstab.states.partition import Partition
from jaxstab.states.sparse.state import SparseState
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.decomposition import GHZDecomposition
from jaxstab.subgroups.ranks import css_subgroup_ranks, product_subgroup_rank, subgroup_ranks

__version__ = "0.1.0"

_keep_earlier_paths()
_repeat_swallowed_interrupts()

__all__ = [
    "GHZDecomposition",
    "InputError",
    "InputWarning",
    "Invariant",
    "InvariantValue",
    "LimitError",
    "MixedState",
    "Partition",
    "SparseState",
    "StabilizerState",
    "choose_method",
    "circuits",
    "conditional_mutual_information",
    "coxeter_monotone",
    "css_subgroup_ranks",
    "decompose",
    "dense",
    "dephase",
    "discard",
    "ensembles",
    "entangled_part",
    "entropy",
    "entropy_profile",
    "evaluate",
    "expectation",
    "extract",
    "fattal_entanglement",
    "genuine_multi_entropy",
    "gf2",
    "ghz_decomposition",
    "graphs",
    "interval_entropies",
    "invariants",
    "k_factors",
    "load",
    "load_css",
    "local_equivalence",
    "log_negativity",
    "models",
    "multi_entropy",
    "mutual_information",
    "networks",
    "overlap",
    "product_subgroup_rank",
    "qudits",
    "random_css_states",
    "random_graph_states",
    "random_partitions",
    "random_states",
    "save",
    "stack",
    "subgroup_ranks",
    "tensor_product",
    "trace_out",
    "tripartite_information",
]
