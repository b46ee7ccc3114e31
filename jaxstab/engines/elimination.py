"""Z = 2^(-nV) Σ_x (-1)^Q(x), where Q is the quadratic form of the big graph."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxstab.batching import map_batch, piece_size
from jaxstab.checks import describe_count
from jaxstab.engines.big_graph import big_graph
from jaxstab.engines.result import InvariantValue
from jaxstab.errors import LimitError
from jaxstab.gf2 import kernels
from jaxstab.gf2.bits import num_words
from jaxstab.invariants import Invariant
from jaxstab.states.graph_form import unsigned_graph
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState

MAX_VERTICES = 1 << 17


def evaluate(state: StabilizerState, partition: Partition, invariant: Invariant) -> InvariantValue:
    vertices = invariant.num_replicas * state.num_qubits
    if vertices > MAX_VERTICES:
        raise LimitError(
            f"the big graph of {invariant} on {state.num_qubits} qubits has "
            f"{describe_count(vertices)} vertices, above the limit of {MAX_VERTICES:,}; "
            "use fewer replicas or qubits"
        )
    x, z, _ = state._generators
    return _evaluate(x, z, partition.labels, invariant.permutations)


@jax.jit
def _evaluate(x: Array, z: Array, labels: Array, permutations: Array) -> InvariantValue:
    """The permutations are data, so invariants of one shape share a compiled program."""

    def core(x: Array, z: Array, labels: Array, permutations: Array) -> InvariantValue:
        adjacency, _, _ = unsigned_graph(x, z)
        rank, sign = kernels.reduce_form(big_graph(adjacency, labels, permutations[0]))
        return InvariantValue(sign, jnp.where(sign == 0, 0, -(rank // 2)))

    vertices = permutations.shape[-1] * x.shape[-2]
    piece = piece_size(8 * vertices * num_words(vertices))
    return map_batch(core, [x, z, labels, permutations], [2, 2, 1, 2], piece)
