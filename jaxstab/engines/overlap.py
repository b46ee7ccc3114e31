"""|Z| = |<+…+|big graph>|, by the inner product of the paper's appendix.

That algorithm finds zeros and magnitudes, but no sign. Z is positive for up to three parties and
for Coxeter invariants. For any other invariant the sign, and only that, comes from `projection`.
"""

from jax import Array

from jaxstab.base import limits
from jaxstab.bits.matrices import identity, products_bytes
from jaxstab.engines import projection
from jaxstab.engines.lists import Invariants, Tables, most_replicas
from jaxstab.engines.result import InvariantValue
from jaxstab.graphs.big_graphs import check_vertices
from jaxstab.graphs.overlaps import packed_overlap
from jaxstab.invariants.coxeter_groups import find_coxeter_matrix
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import xp
from jaxstab.states.generators import Generators
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.state import STATE, StabilizerState


def evaluate(
    state: StabilizerState, partition: Partition, invariants: Invariants
) -> InvariantValue:
    check_vertices(invariants.largest, state.num_qubits, "overlap", limits.OVERLAP_QUBITS)
    magnitude = _magnitude(state, partition, invariants.tables)
    if all(each.num_parties <= 3 or find_coxeter_matrix(each) is not None for each in invariants):
        return magnitude
    negative = projection.evaluate(state, partition, invariants).sign < 0
    return InvariantValue(xp.where(negative, -magnitude.sign, magnitude.sign), magnitude.log2)


def _pairs_bytes(num_qubits: int, replicas: int) -> int:
    return products_bytes(replicas * num_qubits, replicas * num_qubits)


@batched(
    state=STATE,
    partition=PARTITION,
    largest=lambda V, tables: _pairs_bytes(V, most_replicas(tables)),
)
def _magnitude(state: StabilizerState, partition: Partition, tables: Tables) -> InvariantValue:
    return projection.map_big_graphs(_overlap, state, partition, tables, _pairs_bytes)


def _overlap(big_graphs: Array) -> InvariantValue:
    vertices = big_graphs.shape[-2]
    ones, positive = identity(vertices)[None], xp.zeros((1, vertices), bool)
    plus = Generators(ones, xp.zeros_like(ones), positive)
    found = packed_overlap(plus, Generators(ones, big_graphs, positive))
    return InvariantValue((~found.zero).astype(xp.int32), found.log2_squared // 2)
