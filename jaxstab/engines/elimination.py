"""Z = 2^(-nV) Σ_x (-1)^Q(x), where Q is the quadratic form of the big graph."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxstab.batching import piece_size
from jaxstab.engines.big_graph import check_vertices, map_big_graphs
from jaxstab.engines.result import InvariantValue
from jaxstab.gf2 import kernels
from jaxstab.gf2.bits import num_words
from jaxstab.invariants import Invariant
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState


def evaluate(state: StabilizerState, partition: Partition, invariant: Invariant) -> InvariantValue:
    check_vertices(invariant, state.num_qubits, "elimination")
    x, z, _ = state._generators
    return _evaluate(x, z, partition.labels, invariant.permutations)


@jax.jit
def _evaluate(x: Array, z: Array, labels: Array, permutations: Array) -> InvariantValue:
    def gauss_sum(graphs: Array) -> InvariantValue:
        rank, sign = kernels.reduce_form(graphs)
        return InvariantValue(sign, jnp.where(sign == 0, 0, -(rank // 2)))

    vertices = permutations.shape[-1] * x.shape[-2]
    piece = piece_size(8 * vertices * num_words(vertices))
    return map_big_graphs(gauss_sum, x, z, labels, permutations, piece)
