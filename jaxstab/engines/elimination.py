"""Z = 2^(-nV) Σ_x (-1)^Q(x), where Q is the quadratic form of the big graph.

Adding one string of bits to every replica leaves Q as it is. So the last replica may be fixed at
zero, which deletes its vertices.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from jaxstab.base.batching import map_batch
from jaxstab.engines.graph_size import check_vertices
from jaxstab.engines.result import InvariantValue
from jaxstab.gf2 import kernels
from jaxstab.graphs.big_graphs import packed_big_graph
from jaxstab.invariants import Invariant
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.entangled import count_kept_qubits, reduced_graph, reduced_piece


def evaluate(state: StabilizerState, partition: Partition, invariant: Invariant) -> InvariantValue:
    qubits = count_kept_qubits(state, partition, [invariant.num_replicas])
    check_vertices(invariant, qubits, "elimination")
    x, z, _ = state._generators
    return _evaluate(x, z, partition.labels, invariant.permutations, qubits)


@partial(jax.jit, static_argnames="qubits")
def _evaluate(
    x: Array, z: Array, labels: Array, permutations: Array, qubits: int
) -> InvariantValue:
    num_parties, replicas = permutations.shape
    kept = max(1, replicas - 1)

    def core(x: Array, z: Array, labels: Array, permutations: Array) -> InvariantValue:
        graph = reduced_graph(x, z, labels, num_parties, qubits)
        rank, sign = kernels.reduce_form(packed_big_graph(*graph, permutations[0], kept))
        return InvariantValue(sign, jnp.where(sign == 0, 0, -(rank // 2)))

    piece = reduced_piece(x.shape[-2], kept * qubits)
    return map_batch(core, [x, z, labels, permutations], [2, 2, 1, 2], piece)
