"""The paper's algorithm: Z = <+…+|big graph>, by projecting one vertex after another."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxstab.base.batching import piece_size
from jaxstab.engines.graph_size import check_vertices
from jaxstab.engines.result import InvariantValue
from jaxstab.gf2.bits import num_words
from jaxstab.graphs.big_graphs import map_big_graphs
from jaxstab.graphs.projections import product_overlap
from jaxstab.invariants import Invariant
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState

MAX_VERTICES = 1 << 15


def evaluate(state: StabilizerState, partition: Partition, invariant: Invariant) -> InvariantValue:
    check_vertices(invariant, state.num_qubits, "projection", MAX_VERTICES)
    x, z, _ = state._generators
    return _evaluate(x, z, partition.labels, invariant.permutations)


@jax.jit
def _evaluate(x: Array, z: Array, labels: Array, permutations: Array) -> InvariantValue:
    vertices = permutations.shape[-1] * x.shape[-2]

    def project_all(graph: Array) -> InvariantValue:
        amplitude = product_overlap(graph, jnp.zeros(vertices, jnp.int32))
        # Z is real, so the phase is 0 or 4 eighths of a turn.
        sign = jnp.where(amplitude.zero, 0, 1 - amplitude.phase // 2)
        return InvariantValue(sign, amplitude.log2_squared // 2)

    piece = piece_size(16 * vertices * num_words(vertices))
    return map_big_graphs(jax.vmap(project_all), x, z, labels, permutations, piece)
