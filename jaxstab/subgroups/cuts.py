"""The entropies of many regions of one state, which share all the work that they can.

A region of a few qubits may instead come as a list of different qubits, padded with -1. It then
costs only its own columns of the generators.
"""

from collections.abc import Callable
from functools import partial, singledispatch
from typing import Any

import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.modular import Residues, factors_of
from jaxstab.base.types import AnyArray, Logs
from jaxstab.bits.matrices import keep_rows, take_rows
from jaxstab.bits.words import WORD_BITS, any_bits, pack, packed_bytes, unpack
from jaxstab.runtime.batching import batched, fill_chunk, map_parts
from jaxstab.runtime.paths import take, xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, size_of
from jaxstab.states.graph_form import unsigned_graph
from jaxstab.states.mixed import MixedState, QubitState
from jaxstab.states.partition import PARTITION, Partition, party_members
from jaxstab.states.problem import PureState, with_environment
from jaxstab.states.qudits.graph_form import QUDITS
from jaxstab.states.qudits.state import QuditState, form_of
from jaxstab.states.sparse import borders
from jaxstab.states.sparse.state import SparseState
from jaxstab.states.state import STATE, StabilizerState, generators_of

# With more cuts than this, their smaller ranks repay finding the graph form.
_MOST_DIRECT_CUTS = 4
_CUTS_PER_ITEM = 1024

LISTS = "int[regions, k]"
# Regions with so many qubits in all, and at most this share of the state, are taken as lists.
_MOST_LISTED_QUBITS, _MOST_LISTED_SHARE = 32, 1 / 8
# A sparse state passes over all its generators for each mask, so longer lists still pay.
_MOST_SPARSE_SHARE = 1 / 32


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
def bipartition_entropies(state: PureState, partition: Partition) -> Array:
    """S(R) for the sets R that lack the last party: (..., 2^(q-1)). Complements have the same.

    The dimension must be a power of a prime p, and the unit is log p.
    """
    count = 2 ** (partition.num_parties - 1)
    subsets = xp.arange(count, dtype=xp.int32).reshape(-1, min(count, _CUTS_PER_ITEM))
    labels, num_parties = partition.labels[..., None, :], partition.num_parties
    (found,) = cut_entropies(state[..., None], labels, subsets, num_parties=num_parties)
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
            return _prefixes_in_field(factor, columns_of_graph(factor, weights), order)
        # Modulo a higher power, later rows can change earlier ones, so each cut is eliminated.
        regions = (
            xp.argsort(order).astype(xp.int32) < xp.arange(size + 1, dtype=xp.int32)[:, None, None]
        )
        return map_parts(partial(rank_leaving, factor, weights), regions, batch, 4 * size**2).T

    return tuple(map(over, factors_of(state.d)))


def _prefixes_in_field(algebra: Algebra, columns: Array, order: Array) -> Array:
    """In one elimination: the rank of the first k qubits' columns, as from `columns_of`, less k."""
    is_new = algebra.spanning_rows(columns_in_order(columns, order))
    gains = is_new.reshape(len(is_new), -1, 2).sum(-1, dtype=xp.int32) - 1
    return xp.pad(gains.cumsum(-1, dtype=xp.int32), [(0, 0), (1, 0)])


@batched(state=QUDITS, region="bool[V]", largest=lambda V: 4 * V * V)
def _qudit_entropies(state: QuditState, region: Array) -> Logs:
    return tuple(rank_leaving(f, form_of(state).weights, region) for f in factors_of(state.d))


def rank_leaving(factor: Residues, weights: Array, region: Array) -> Array:
    """The edges that leave a region R span a group of exp S(R) vectors."""
    return factor.rank(xp.where(region[..., None] & ~region[..., None, :], weights, 0))


def columns_of(state: StabilizerState) -> Array:
    """The packed generators that have X on each qubit, and then Z: (batch, 2, V, words)."""
    x, z, _ = generators_of(state)
    return kernels.transpose(xp.stack([x, z], 1), width=state.num_qubits)


def columns_of_graph(factor: Residues, weights: Array) -> Array:
    """The same for a graph state of qudits."""
    ones = xp.broadcast_to(factor.identity(weights.shape[-1]), weights.shape)
    return xp.stack([ones, weights % np.uint32(factor.modulus)], 1)


def columns_in_order(columns: Array, order: Array) -> Array:
    """Those columns as (batch, 2V, words), with the X and the Z of each qubit in `order`."""
    batch, _, size, _ = columns.shape
    chosen = xp.stack([order, order + size], -1).reshape(len(order), -1)
    return take_rows(columns.reshape(batch, 2 * size, -1), chosen)


def longest_list(state: State) -> float:
    """Up to so many qubits, regions are measured faster as lists than as masks."""
    most = min(_MOST_LISTED_QUBITS, _MOST_LISTED_SHARE * size_of(state))
    return (
        max(most, _MOST_SPARSE_SHARE * size_of(state)) if isinstance(state, SparseState) else most
    )


@singledispatch
def list_entropies(state: Any, qubits: AnyArray) -> Logs:
    """S of each list of `qubits`, (..., regions, k), as (..., regions)."""
    return (_listed_qubits(_purified(state), qubits),)


def list_bell_pairs(state: QubitState, qubits: AnyArray, in_first: int) -> Logs:
    """Between the first `in_first` qubits of each list and its others, as (..., regions)."""
    return (_bell_pairs(_purified(state), qubits, in_first=in_first),)


list_entropies.register(SparseState, borders.list_entropies)


@list_entropies.register(QuditState)
@batched(state=QUDITS, qudits=LISTS, largest=lambda V, regions, k: 4 * regions * k * V)
def _listed_qudits(state: QuditState, qudits: Array) -> Logs:
    """From the lists' own rows of the graph."""
    size, k = state.num_qudits, qudits.shape[-1]

    def of_some(lists: Array) -> Logs:
        lists = lists.swapaxes(0, 1)
        is_member = lists >= 0
        rows = take_rows(
            form_of(state).weights, xp.where(is_member, lists, 0).reshape(len(lists), -1)
        )
        is_inside = (lists[..., None] == xp.arange(size, dtype=xp.int32)).any(-2, keepdims=True)
        leaving = xp.where(is_inside, 0, rows.reshape(len(rows), -1, k, size))
        leaving = keep_rows(leaving, is_member)
        return tuple(factor.rank(leaving).T for factor in factors_of(state.d))

    items = max(len(state), len(qudits))
    return tuple(a.T for a in map_parts(of_some, qudits.swapaxes(0, 1), items, 4 * k * size))


def _purified(state: QubitState) -> StabilizerState:
    return state.purify() if isinstance(state, MixedState) else state


def _largest_bytes(V: int, regions: int, k: int) -> int:
    return max(packed_bytes(2 * V, V), regions * packed_bytes(2 * k, V))


@batched(state=STATE, qubits=LISTS, largest=_largest_bytes)
def _listed_qubits(state: StabilizerState, qubits: Array) -> Array:
    """S(R) = rank(the X and Z columns of R) - |R|, as (..., regions)."""
    _, regions, k = qubits.shape

    def rank(columns: Array, _: Array) -> Array:
        return kernels.rank(columns)

    if k == 1 and regions > state.num_qubits:
        # Single qubits come many times, as in a list of all pairs.
        every_qubit = xp.arange(-1, state.num_qubits, dtype=xp.int32)[None, :, None]
        known = _for_each_region(rank, state, every_qubit)
        ranks = take_rows(known[..., None], qubits[..., 0] + 1)[..., 0]
    else:
        ranks = _for_each_region(rank, state, qubits)
    # NumPy is slow to sum along a short axis.
    return ranks - sum((qubits[..., place] >= 0).astype(xp.int32) for place in range(k))


@batched(state=STATE, qubits=LISTS, largest=_largest_bytes)
def _bell_pairs(state: StabilizerState, qubits: Array, *, in_first: int) -> Array:
    """The stabilizers inside a list are the relations among its columns.

    Restricted to the first region, two of them anticommute for each Bell pair.
    """
    size = qubits.shape[-1]

    def count(columns: Array, lists: Array) -> Array:
        stabilizers = unpack(kernels.relations(columns), 2 * size) == 1
        in_use = lists[..., None, :in_first] >= 0
        x, z = (stabilizers[..., part : 2 * in_first : 2] & in_use for part in (0, 1))
        own, swapped = (pack(xp.concatenate(pair, -1)) for pair in ([x, z], [z, x]))
        return kernels.rank(kernels.inner_products(own, swapped)) // 2

    return _for_each_region(count, state, qubits)


def _for_each_region(
    function: Callable[[Array, Array], Array], state: StabilizerState, qubits: Array
) -> Array:
    """`function` takes each region's packed columns, X and Z for each qubit, and its list."""
    size, (_, regions, k) = state.num_qubits, qubits.shape
    # Picking one column bit by bit costs about as much as transposing a word of them.
    is_few = regions * k * WORD_BITS <= size
    table = None if is_few else _column_table(state)

    def of_some(lists: Array) -> Array:
        lists = lists.swapaxes(0, 1)
        flat = lists.reshape(len(lists), -1)
        columns = _pick_columns(state, flat) if table is None else take_rows(table, flat + 1)
        return function(columns.reshape(len(columns), lists.shape[1], 2 * k, -1), lists).T

    items = max(len(state), len(qubits))
    return map_parts(of_some, qubits.swapaxes(0, 1), items, packed_bytes(2 * k, size)).T


def _column_table(state: StabilizerState) -> Array:
    """Row j + 1 has qubit j's X and Z columns side by side. Padding finds the zeros in row 0."""
    by_qubit = columns_of(state).swapaxes(1, 2).reshape(len(state), state.num_qubits, -1)
    return xp.concatenate([0 * by_qubit[:, :1], by_qubit], 1)


def _pick_columns(state: StabilizerState, qubits: Array) -> Array:
    """Without a pass over the whole state: (batch, qubits, 2, words)."""
    places = qubits[:, None]

    def pick(matrix: Array) -> Array:
        words = take(matrix, places // WORD_BITS, axis=2)
        bits = words >> (places % WORD_BITS).astype(xp.uint32) & 1 == 1
        return pack((bits & (places >= 0)).swapaxes(1, 2))

    x, z, _ = generators_of(state)
    return xp.stack([pick(x), pick(z)], 2)
