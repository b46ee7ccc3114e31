"""The paper's algorithm: Z = <+…+|big graph>, by projecting one vertex after another."""

from collections.abc import Callable
from functools import partial

from jax import Array

from jaxstab import kernels
from jaxstab.algebra.linalg import BITS
from jaxstab.base import limits
from jaxstab.engines.lists import Invariants, Tables, map_tables, most_replicas
from jaxstab.engines.result import InvariantValue
from jaxstab.graphs.big_graphs import big_graph_bytes, check_vertices, packed_big_graph
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import xp
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.problem import graph_of
from jaxstab.states.state import STATE, StabilizerState


def evaluate(
    state: StabilizerState, partition: Partition, invariants: Invariants
) -> InvariantValue:
    check_vertices(invariants.largest, state.num_qubits, "projection", limits.PROJECTION_VERTICES)
    return _evaluate(state, partition, invariants.tables)


@batched(
    state=STATE,
    partition=PARTITION,
    largest=lambda V, tables: big_graph_bytes(V, most_replicas(tables)),
)
def _evaluate(state: StabilizerState, partition: Partition, tables: Tables) -> InvariantValue:
    return map_big_graphs(_project, state, partition, tables, big_graph_bytes)


def _project(big_graphs: Array) -> InvariantValue:
    amplitude = kernels.product_overlap(big_graphs, xp.zeros(big_graphs.shape[-2], xp.int32))
    # Z is real, so the phase is 0 or 4 eighths of a turn.
    sign = xp.where(amplitude.zero, 0, 1 - amplitude.phase // 2)
    return InvariantValue(sign, amplitude.log2_squared // 2)


def map_big_graphs(
    function: Callable[[Array], InvariantValue],
    state: StabilizerState,
    partition: Partition,
    tables: Tables,
    largest: Callable[[int, int], int],
) -> InvariantValue:
    """Apply it to the packed big graph of each invariant, with nothing left out.

    For one graph of V qubits and n replicas, it builds `largest(V, n)` bytes.
    """
    graph, labels = graph_of(state, BITS), partition.labels
    return map_tables(
        lambda permutations: function(packed_big_graph(graph, labels, permutations)),
        tables,
        max(len(graph), len(labels)),
        partial(largest, state.num_qubits),
    )
