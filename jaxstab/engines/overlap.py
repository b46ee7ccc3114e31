"""|Z| = |<+…+|big graph>|, by the inner product of the paper's appendix.

That algorithm finds zeros and magnitudes, but no sign. Z is positive for up to three parties and
for Coxeter invariants. For any other invariant the sign, and only that, comes from `projection`.
"""

from jax import Array

from jaxstab.base import limits
from jaxstab.bits.matrices import identity, products_bytes
from jaxstab.engines import projection
from jaxstab.engines.result import InvariantValue
from jaxstab.graphs.big_graphs import check_vertices, whole_big_graph
from jaxstab.graphs.overlaps import packed_overlap
from jaxstab.invariants import Invariant
from jaxstab.invariants.coxeter_groups import find_coxeter_matrix
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import xp
from jaxstab.states.generators import Generators
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.state import STATE, StabilizerState


def evaluate(state: StabilizerState, partition: Partition, invariant: Invariant) -> InvariantValue:
    check_vertices(invariant, state.num_qubits, "overlap", limits.OVERLAP_QUBITS)
    magnitude = _magnitude(state, partition, invariant.permutations)
    if invariant.num_parties <= 3 or find_coxeter_matrix(invariant) is not None:
        return magnitude
    negative = projection.evaluate(state, partition, invariant).sign < 0
    return InvariantValue(xp.where(negative, -magnitude.sign, magnitude.sign), magnitude.log2)


def _pairs_bytes(V: int, permutations: Array) -> int:
    vertices = permutations.shape[-1] * V
    return products_bytes(vertices, vertices)


@batched(state=STATE, partition=PARTITION, largest=_pairs_bytes)
def _magnitude(state: StabilizerState, partition: Partition, permutations: Array) -> InvariantValue:
    graphs = whole_big_graph(state, partition, permutations)
    vertices = graphs.shape[-2]
    ones, positive = identity(vertices)[None], xp.zeros((1, vertices), bool)
    plus = Generators(ones, xp.zeros_like(ones), positive)
    found = packed_overlap(plus, Generators(ones, graphs, positive))
    return InvariantValue((~found.zero).astype(xp.int32), found.log2_squared // 2)
