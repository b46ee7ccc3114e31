"""Z = 2^(-nV) Σ_x (-1)^Q(x) = sign · 2^(-rank / 2), where Q is the quadratic form of the big graph.

Adding one string of bits to every replica leaves Q as it is. So the last replica may be fixed at
zero, which deletes its vertices.
"""

from jax import Array

from jaxstab import kernels
from jaxstab.bits.words import packed_bytes
from jaxstab.engines.result import InvariantValue, signed_value
from jaxstab.graphs.big_graphs import check_vertices, packed_big_graph
from jaxstab.invariants import Invariant
from jaxstab.runtime.batching import batched
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.state import STATE, StabilizerState
from jaxstab.subgroups.entangled import count_kept_qubits, reduced_graph


def evaluate(state: StabilizerState, partition: Partition, invariant: Invariant) -> InvariantValue:
    qubits = count_kept_qubits(state, partition, [invariant.num_replicas])
    check_vertices(invariant, qubits, "elimination")
    replicas = max(1, invariant.num_replicas - 1)
    return _sum_form(state, partition, invariant.permutations, qubits=qubits, replicas=replicas)


def _big_graph_bytes(qubits: int, replicas: int) -> int:
    return packed_bytes(replicas * qubits, replicas * qubits)


@batched(state=STATE, partition=PARTITION, largest=_big_graph_bytes)
def _sum_form(
    state: StabilizerState,
    partition: Partition,
    permutations: Array,
    *,
    qubits: int,
    replicas: int,
) -> InvariantValue:
    graph, labels = reduced_graph(state, partition, qubits)
    big_graph = packed_big_graph(graph, labels, permutations, replicas)
    rank, sign = kernels.reduce_form(big_graph)
    return signed_value(sign, -(rank // 2))
