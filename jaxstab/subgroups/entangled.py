"""The part of a state that is entangled across a partition, which is all that Z depends on.

Gates within parties delete the edges inside them, and isolate every vertex whose row is a sum of
others in its party. Σ_a S(a) vertices are left: for an area law, the boundary.
"""

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar

import chex
import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.base.checks import is_traced
from jaxstab.bits.matrices import keep_rows, select_rows
from jaxstab.bits.words import pack, packed_bytes
from jaxstab.errors import warn
from jaxstab.runtime.arrays import on_cpu, take, xp
from jaxstab.runtime.batching import batched, map_parts
from jaxstab.runtime.chunks import round_up
from jaxstab.runtime.paths import eager_if_known
from jaxstab.runtime.programs import program
from jaxstab.states.generators import Generators
from jaxstab.states.graph_form import LocalCliffords, graph_generators, unsigned_graph
from jaxstab.states.partition import PARTITION, Partition, party_members
from jaxstab.states.state import STATE, StabilizerState, generators_of
from jaxstab.subgroups.cuts import entropies

# Finding the entangled qubits takes a few eliminations of V rows for each party.
_COST_PER_PARTY = 8
_MIN_VERTICES = 256
_MAX_KEPT_SHARE = 0.85
# One matrix of so many rows takes a GPU a thousand launches.
_SLOW_VERTICES = 16_000
_ALREADY_REDUCED = ContextVar("already_reduced", default=False)


def count_kept_qubits(state: StabilizerState, partition: Partition, copies: Sequence[int]) -> int:
    """How many qubits `reduced_graph` should keep, before eliminations of `copies[k]` V rows.

    It is Σ_a S(a) rounded up, a bound on that if the state is traced, or V if little is gained.
    """
    kept = _count_kept(state, partition, copies)
    vertices = max(copies, default=0) * kept
    is_slow = vertices >= _SLOW_VERTICES and not on_cpu() and not _ALREADY_REDUCED.get()
    if is_slow and is_traced((state, partition)):
        warn(
            f"a traced call cannot leave out the qubits that are not entangled, so it eliminates "
            f"matrices of up to {vertices:,} rows, in thousands of launches. For a state with "
            "little entanglement, such as a lattice code, call this outside jit and vmap",
            RuntimeWarning,
        )
    return kept


@contextlib.contextmanager
def already_reduced() -> Iterator[None]:
    """For a caller that has left out what it could before it traces the states."""
    token = _ALREADY_REDUCED.set(True)
    try:
        yield
    finally:
        _ALREADY_REDUCED.reset(token)


def _count_kept(state: StabilizerState, partition: Partition, copies: Sequence[int]) -> int:
    num_qubits, num_parties = state.num_qubits, partition.num_parties
    if (
        is_traced(partition)
        or max(copies, default=0) * num_qubits < _MIN_VERTICES
        or sum(count**3 for count in copies) < _COST_PER_PARTY * num_parties
    ):
        return num_qubits
    with eager_if_known():
        if is_traced(state):
            sizes = np.asarray(partition.sizes)
            counts = np.minimum(sizes, num_qubits - sizes).sum(-1)
        else:
            counts = count_entangled_qubits(state, partition)
    kept = round_up(int(np.asarray(counts).max(initial=1)))
    return kept if kept <= _MAX_KEPT_SHARE * num_qubits else num_qubits


def entangled_part(
    state: StabilizerState, partition: Partition
) -> tuple[StabilizerState, Partition]:
    """With as many qubits as the most entangled entry needs."""
    kept = int(np.asarray(count_entangled_qubits(state, partition)).max(initial=1))
    return _as_graph_state(state, partition, kept)


def shrink(state: StabilizerState, partition: Partition) -> tuple[StabilizerState, Partition]:
    """A problem with the same entanglement, and fewer qubits if that pays, to measure many ways."""
    # With more partitions than states, the result could outgrow the arguments.
    if np.broadcast_shapes(state.shape, partition.shape) != state.shape:
        return state, partition
    return keep_qubits(state, partition, _count_kept(state, partition, [4]))


@program
def count_entangled_qubits(state: StabilizerState, partition: Partition) -> Array:
    members = party_members(partition.labels, partition.num_parties)
    return entropies(state[..., None], members).sum(-1, dtype=xp.int32)


def keep_qubits(
    state: StabilizerState, partition: Partition, kept: int
) -> tuple[StabilizerState, Partition]:
    """The same entanglement on `kept` qubits, which must be at least the entangled ones."""
    if kept >= state.num_qubits:
        return state, partition
    return _as_graph_state(state, partition, kept)


def _as_graph_state(
    state: StabilizerState, partition: Partition, kept: int
) -> tuple[StabilizerState, Partition]:
    generators, labels = _reduced_state(state, partition, kept=kept)
    return StabilizerState(generators), Partition.from_labels(labels, partition.num_parties)


def reduced_graph(state: StabilizerState, partition: Partition, kept: int) -> tuple[Array, Array]:
    """A packed graph of `kept` vertices, and their labels, with the invariants of the state."""
    adjacency, _, _ = unsigned_graph(generators_of(state))
    labels, num_qubits = partition.labels, state.num_qubits
    chex.assert_shape(labels, (None, num_qubits))
    if kept == num_qubits:
        return adjacency, labels
    members = party_members(labels, partition.num_parties)
    own_party = take(pack(members), labels[..., None], axis=1)
    between = adjacency & ~own_party

    def independent(members: Array) -> Array:
        return kernels.reduce_rows(keep_rows(between, members)).any(-1)

    wanted = map_parts(
        independent, members.swapaxes(0, 1), len(between), packed_bytes(num_qubits, num_qubits)
    ).any(0)
    columns = kernels.transpose(select_rows(between, wanted, kept), width=num_qubits)
    labels = xp.broadcast_to(labels, wanted.shape)[..., None]
    return select_rows(columns, wanted, kept), select_rows(labels, wanted, kept)[..., 0]


@batched(state=STATE, partition=PARTITION, largest=lambda V: packed_bytes(V, 2 * V))
def _reduced_state(
    state: StabilizerState, partition: Partition, *, kept: int
) -> tuple[Generators, Array]:
    adjacency, labels = reduced_graph(state, partition, kept)
    none = xp.zeros_like(labels, bool)
    return graph_generators(adjacency, LocalCliffords(none, none, none)), labels
