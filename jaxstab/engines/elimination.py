"""Z = 2^(-nV) Σ_x (-1)^Q(x) = sign · 2^(-rank / 2), where Q is the quadratic form of the big graph.

Adding one string of bits to every replica leaves Q as it is. So the last replica may be fixed at
zero, which deletes its vertices.
"""

from functools import partial

from jax import Array

from jaxstab import kernels
from jaxstab.engines.lists import Invariants, Tables, map_tables, most_replicas
from jaxstab.engines.result import InvariantValue, signed_value
from jaxstab.graphs.big_graphs import big_graph_bytes, check_vertices, packed_big_graph
from jaxstab.runtime.batching import batched
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.state import STATE, StabilizerState
from jaxstab.subgroups.entangled import count_kept_qubits, reduced_graph


def evaluate(
    state: StabilizerState, partition: Partition, invariants: Invariants
) -> InvariantValue:
    qubits = count_kept_qubits(state, partition, [each.num_replicas for each in invariants])
    check_vertices(invariants.largest, qubits, "elimination")
    return _sum_forms(state, partition, invariants.tables, qubits=qubits)


def free_replicas(replicas: int) -> int:
    return max(1, replicas - 1)


def _largest_bytes(qubits: int, tables: Tables) -> int:
    return big_graph_bytes(qubits, free_replicas(most_replicas(tables)))


@batched(state=STATE, partition=PARTITION, largest=_largest_bytes)
def _sum_forms(
    state: StabilizerState, partition: Partition, tables: Tables, *, qubits: int
) -> InvariantValue:
    graph, labels = reduced_graph(state, partition, qubits)

    def sum_form(permutations: Array) -> InvariantValue:
        kept = free_replicas(permutations.shape[-1])
        rank, sign = kernels.reduce_form(packed_big_graph(graph, labels, permutations, kept))
        return signed_value(sign, -(rank // 2))

    items = max(len(graph), len(labels))
    return map_tables(sum_form, tables, items, partial(big_graph_bytes, qubits))
