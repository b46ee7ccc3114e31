"""The paper's algorithm: Z = <+…+|big graph>, by projecting one vertex after another."""

from jax import Array

from jaxstab import kernels
from jaxstab.base import limits
from jaxstab.bits.words import packed_bytes
from jaxstab.engines.result import InvariantValue
from jaxstab.graphs.big_graphs import check_vertices, whole_big_graph
from jaxstab.invariants import Invariant
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import xp
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.state import STATE, StabilizerState


def evaluate(state: StabilizerState, partition: Partition, invariant: Invariant) -> InvariantValue:
    check_vertices(invariant, state.num_qubits, "projection", limits.PROJECTION_VERTICES)
    return _evaluate(state, partition, invariant.permutations)


def _big_graph_bytes(V: int, permutations: Array) -> int:
    vertices = permutations.shape[-1] * V
    return packed_bytes(vertices, vertices)


@batched(state=STATE, partition=PARTITION, largest=_big_graph_bytes)
def _evaluate(state: StabilizerState, partition: Partition, permutations: Array) -> InvariantValue:
    graphs = whole_big_graph(state, partition, permutations)
    plus = xp.zeros((1, graphs.shape[-2]), xp.int32)
    amplitude = kernels.product_overlap(graphs, plus)
    # Z is real, so the phase is 0 or 4 eighths of a turn.
    sign = xp.where(amplitude.zero, 0, 1 - amplitude.phase // 2)
    return InvariantValue(sign, amplitude.log2_squared // 2)
