"""|Z| = |<+…+|big graph>|, by the inner product of the paper's appendix.

That algorithm finds zeros and magnitudes, but no sign. Z is positive for up to three parties and
for Coxeter invariants. For any other invariant the sign, and only that, comes from `projection`.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxstab.engines import projection
from jaxstab.engines.graph_size import check_vertices
from jaxstab.engines.result import InvariantValue
from jaxstab.gf2.matrices import identity
from jaxstab.graphs.big_graphs import map_big_graphs
from jaxstab.graphs.overlaps import MAX_QUBITS, overlap_piece, packed_overlap
from jaxstab.invariants import Invariant
from jaxstab.invariants.coxeter_groups import find_coxeter_matrix
from jaxstab.states.generators import Generators
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState


def evaluate(state: StabilizerState, partition: Partition, invariant: Invariant) -> InvariantValue:
    check_vertices(invariant, state.num_qubits, "overlap", MAX_QUBITS)
    x, z, _ = state._generators
    magnitude = _magnitude(x, z, partition.labels, invariant.permutations)
    if invariant.num_parties <= 3 or find_coxeter_matrix(invariant) is not None:
        return magnitude
    negative = projection.evaluate(state, partition, invariant).sign < 0
    return InvariantValue(jnp.where(negative, -magnitude.sign, magnitude.sign), magnitude.log2)


@jax.jit
def _magnitude(x: Array, z: Array, labels: Array, permutations: Array) -> InvariantValue:
    vertices = permutations.shape[-1] * x.shape[-2]

    def against_plus(graphs: Array) -> InvariantValue:
        ones, positive = identity(vertices)[None], jnp.zeros((1, vertices), bool)
        plus = Generators(ones, jnp.zeros_like(ones), positive)
        found = packed_overlap(plus, Generators(ones, graphs, positive))
        return InvariantValue((~found.zero).astype(jnp.int32), found.log2_squared // 2)

    return map_big_graphs(against_plus, x, z, labels, permutations, overlap_piece(vertices))
