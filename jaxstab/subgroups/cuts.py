"""The entropies of many regions of one state, which share all the work that they can."""

from functools import partial, singledispatch
from typing import Any

from jax import Array

from jaxstab import kernels
from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.modular import Residues, factors_of
from jaxstab.base.types import AnyArray, Logs
from jaxstab.bits.matrices import keep_rows, take_rows
from jaxstab.bits.words import any_bits, pack, packed_bytes
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.batching import batched, fill_chunk, map_parts
from jaxstab.runtime.programs import program
from jaxstab.states.graph_form import unsigned_graph
from jaxstab.states.mixed import MixedState
from jaxstab.states.partition import PARTITION, Partition, party_members
from jaxstab.states.problem import with_environment
from jaxstab.states.qudits.graph_form import QUDITS
from jaxstab.states.qudits.state import QuditState, form_of
from jaxstab.states.sparse import borders
from jaxstab.states.sparse.state import SparseState
from jaxstab.states.state import STATE, StabilizerState, generators_of

# With more cuts than this, their smaller ranks repay finding the graph form.
_MOST_DIRECT_CUTS = 4
_CUTS_PER_ITEM = 1024


@singledispatch
def cut_entropies(state: Any, labels: Array, subsets: AnyArray, *, num_parties: int) -> Logs:
    """S(R) for sets R of parties, (..., cuts), with party a at bit a of each of `subsets`."""
    return (_cut_qubits(state, labels, subsets, num_parties=num_parties),)


@singledispatch
def prefix_entropies(state: Any, order: AnyArray) -> Logs:
    """S of the first k qubits of `order`, for k = 0 … V."""
    return (_prefixes_of_qubits(state, order),)


cut_entropies.register(SparseState, borders.cut_entropies)
prefix_entropies.register(SparseState, borders.prefix_entropies)


@cut_entropies.register(MixedState)
def _cut_mixed(state: MixedState, labels: Array, subsets: AnyArray, *, num_parties: int) -> Logs:
    whole = with_environment(labels, num_parties)
    return cut_entropies(state.purify(), whole, subsets, num_parties=num_parties + 1)


@prefix_entropies.register(MixedState)
@program
def _prefixes_of_mixed(state: MixedState, order: Array) -> Logs:
    whole = xp.concatenate([order, order + state.num_qubits], -1)
    return (_prefixes_of_qubits(state.purify(), whole)[..., : state.num_qubits + 1],)


@cut_entropies.register(QuditState)
def _cut_qudits(state: QuditState, labels: Array, subsets: AnyArray, *, num_parties: int) -> Logs:
    return _qudit_entropies(state[..., None], subsets[..., None] >> labels[..., None, :] & 1 == 1)


@program
def entropies(state: StabilizerState, region: Array) -> Array:
    """S(R) of qubits, for a mask (..., V)."""
    first = xp.ones(1, xp.int32)
    return _cut_qubits(state, (~region).astype(xp.int32), first, num_parties=2)[..., 0]


@program
def bipartition_entropies(state: StabilizerState, partition: Partition) -> Array:
    """S(R) for the sets R that lack the last party: (..., 2^(q-1)). Complements have the same."""
    count = 2 ** (partition.num_parties - 1)
    subsets = xp.arange(count, dtype=xp.int32).reshape(-1, min(count, _CUTS_PER_ITEM))
    labels, num_parties = partition.labels[..., None, :], partition.num_parties
    found = _cut_qubits(state[..., None], labels, subsets, num_parties=num_parties)
    return found.reshape(*found.shape[:-2], count)


def _cut_bytes(V: int, cuts: int, num_parties: int) -> int:
    return packed_bytes(max(2 * V, cuts * num_parties), V)


@batched(state=STATE, labels=PARTITION, subsets="int[cuts]", largest=_cut_bytes)
def _cut_qubits(
    state: StabilizerState, labels: Array, subsets: Array, *, num_parties: int
) -> Array:
    """S(R) = rank(the X and Z columns of R) - |R|, which is the rank of the edges that leave R.

    Of R and its complement, the smaller is ranked.
    """
    num_qubits, members = state.num_qubits, party_members(labels, num_parties)
    inside = subsets[..., None] >> xp.arange(num_parties, dtype=xp.int32) & 1 == 1
    size = (inside * members.sum(-1, dtype=xp.int32)[:, None]).sum(-1, dtype=xp.int32)
    inside = inside ^ (2 * size > num_qubits)[..., None]
    if inside.shape[1] > _MOST_DIRECT_CUTS:
        adjacency, _, _ = unsigned_graph(generators_of(state))
        outside = any_bits(keep_rows(pack(members)[:, None], ~inside), axis=-2)
        masks = keep_rows(outside[:, :, None], inside)
        return kernels.masked_ranks(adjacency, labels, masks, most_rows=num_qubits // 2)

    columns = columns_of(state)
    masks = keep_rows(~xp.zeros(columns.shape[-1], xp.uint32), inside)
    rows = columns.reshape(len(columns), 2 * num_qubits, -1)
    ranks = kernels.masked_ranks(rows, xp.tile(labels, 2), masks, most_rows=num_qubits)
    return ranks - xp.minimum(size, num_qubits - size)


@batched(state=STATE, order="int[V]", largest=lambda V: packed_bytes(2 * V, V))
def _prefixes_of_qubits(state: StabilizerState, order: Array) -> Array:
    return _prefixes_in_field(BITS, columns_of(state), order)


@prefix_entropies.register(QuditState)
@batched(state=QUDITS, order="int[V]", largest=lambda V: 8 * V * V)
def _prefixes_of_qudits(state: QuditState, order: Array) -> Logs:
    weights, order = fill_chunk(form_of(state).weights, order)
    batch, size = order.shape

    def over(factor: Residues) -> Array:
        if factor.power == 1:
            ones = xp.broadcast_to(factor.identity(size), weights.shape)
            return _prefixes_in_field(factor, xp.stack([ones, weights], 1), order)
        # Modulo a higher power, later rows can change earlier ones, so each cut is eliminated.
        regions = (
            xp.argsort(order).astype(xp.int32) < xp.arange(size + 1, dtype=xp.int32)[:, None, None]
        )
        return map_parts(partial(_rank_leaving, factor, weights), regions, batch, 4 * size**2).T

    return tuple(map(over, factors_of(state.d)))


def _prefixes_in_field(algebra: Algebra, columns: Array, order: Array) -> Array:
    """In one elimination: the rank of the first k qubits' columns, as from `columns_of`, less k."""
    batch, _, size, _ = columns.shape
    chosen = xp.stack([order, order + size], -1).reshape(len(order), -1)
    is_new = algebra.spanning_rows(take_rows(columns.reshape(batch, 2 * size, -1), chosen))
    gains = is_new.reshape(len(is_new), size, 2).sum(-1, dtype=xp.int32) - 1
    return xp.pad(gains.cumsum(-1, dtype=xp.int32), [(0, 0), (1, 0)])


@batched(state=QUDITS, region="bool[V]", largest=lambda V: 4 * V * V)
def _qudit_entropies(state: QuditState, region: Array) -> Logs:
    return tuple(_rank_leaving(f, form_of(state).weights, region) for f in factors_of(state.d))


def _rank_leaving(factor: Residues, weights: Array, region: Array) -> Array:
    """The edges that leave a region R span a group of exp S(R) vectors."""
    return factor.rank(xp.where(region[..., None] & ~region[..., None, :], weights, 0))


def columns_of(state: StabilizerState) -> Array:
    """The packed generators that have X on each qubit, and then Z: (batch, 2, V, words)."""
    x, z, _ = generators_of(state)
    return kernels.transpose(xp.stack([x, z], 1), width=state.num_qubits)
