"""The qudits that are entangled across a partition, which are all that Z depends on.

Gates within parties delete the edges inside them, and isolate every vertex whose row is a
combination of others in its party.
"""

import numpy as np
from jax import Array

from jaxstab.algebra.modular import Factor, factors_of, require_prime, row_exponents
from jaxstab.base.checks import is_traced
from jaxstab.bits.matrices import keep_rows, select_rows
from jaxstab.runtime.arrays import take, xp
from jaxstab.runtime.batching import batched, fill_chunk, map_parts
from jaxstab.runtime.chunks import round_up
from jaxstab.runtime.paths import eager_if_known
from jaxstab.states.partition import PARTITION, Partition, party_members
from jaxstab.states.qudits.graph_form import QUDITS, GraphForm, edges_between, keep_vertices
from jaxstab.states.qudits.state import QuditState, weights_of

# Below this many vertices in the big graph, leaving some out saves less than finding them costs.
_MIN_VERTICES = 128


def count_kept_qudits(state: QuditState, partition: Partition, replicas: int) -> int:
    """How many `reduced_graph` should keep: the most that any state needs, or a bound if traced."""
    size = state.num_qudits
    if is_traced(partition) or replicas * size < _MIN_VERTICES:
        return size
    with eager_if_known():
        sizes = np.asarray(partition.sizes)
        counts = np.minimum(sizes, size - sizes).sum(-1)
        if not is_traced(state):
            counts = np.asarray(_count_entangled(state, partition))
    return min(size, round_up(int(counts.max(initial=1))))


def entangled_part(state: QuditState, partition: Partition) -> tuple[QuditState, Partition]:
    """For a prime dimension. Otherwise each prime could need other qudits."""
    require_prime(state.d, "an entangled part")
    kept = int(np.asarray(_count_entangled(state, partition)).max(initial=1))
    form, labels = _reduced_form(state, partition, kept=kept)
    return QuditState(form, state.d), Partition.from_labels(labels, partition.num_parties)


def reduced_graph(
    state: QuditState, partition: Partition, factor: Factor, kept: int
) -> tuple[Array, Array]:
    """A graph of `kept` vertices, and their labels, with the state's invariants modulo `factor`."""
    weights, labels = fill_chunk(weights_of(state), partition.labels)
    weights = edges_between(weights % np.uint32(factor.modulus), labels)
    if kept == state.num_qudits:
        return weights, labels
    wanted = _generating_rows(weights, labels, partition.num_parties, factor)
    numbers = xp.broadcast_to(xp.arange(state.num_qudits, dtype=xp.int32), wanted.shape)
    vertices = select_rows(numbers[..., None], wanted, kept)[..., 0]
    # The places that are left over hold vertices without edges.
    used = xp.arange(kept) < wanted.sum(-1, keepdims=True)
    graph = xp.where(used[..., None] & used[:, None], keep_vertices(weights, vertices), 0)
    return graph, take(labels, vertices, axis=1)


def _generating_rows(between: Array, labels: Array, num_parties: int, factor: Factor) -> Array:
    def of_party(members: Array) -> Array:
        return row_exponents(keep_rows(between, members), factor) > 0

    members = party_members(labels, num_parties).swapaxes(0, 1)
    return map_parts(of_party, members, len(between), between[0].nbytes).any(0)


@batched(state=QUDITS, partition=PARTITION, largest=lambda V: 4 * V * V)
def _count_entangled(state: QuditState, partition: Partition) -> Array:
    weights, labels = fill_chunk(weights_of(state), partition.labels)
    between, parties = edges_between(weights, labels), partition.num_parties
    wanted = [_generating_rows(between, labels, parties, factor) for factor in factors_of(state.d)]
    return xp.stack(wanted).sum(-1, dtype=xp.int32).max(0)


@batched(state=QUDITS, partition=PARTITION, largest=lambda V: 4 * V * V)
def _reduced_form(state: QuditState, partition: Partition, *, kept: int) -> tuple[GraphForm, Array]:
    weights, labels = reduced_graph(state, partition, factors_of(state.d)[0], kept)
    return GraphForm(weights, 0 * weights[:, 0]), labels
