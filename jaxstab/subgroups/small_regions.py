"""Regions of a few qubits, at the cost of their own columns of the generators.

A region is a list of different qubits, which may be padded with -1.
"""

from collections.abc import Callable
from functools import singledispatch
from typing import Any

from jax import Array

from jaxstab import kernels
from jaxstab.algebra.modular import factors_of
from jaxstab.base.types import AnyArray, Logs
from jaxstab.bits.matrices import keep_rows, take_rows
from jaxstab.bits.words import WORD_BITS, pack, packed_bytes, unpack
from jaxstab.runtime.arrays import take, xp
from jaxstab.runtime.batching import batched, map_parts
from jaxstab.states.base import State, size_of
from jaxstab.states.mixed import MixedState, QubitState
from jaxstab.states.qudits.graph_form import QUDITS
from jaxstab.states.qudits.state import QuditState, form_of
from jaxstab.states.sparse import borders
from jaxstab.states.sparse.state import SparseState
from jaxstab.states.state import STATE, StabilizerState, generators_of
from jaxstab.subgroups.cuts import columns_of

LISTS = "int[regions, k]"
# Regions with so many qubits in all, and at most this share of the state, are taken as lists.
_MOST_LISTED_QUBITS, _MOST_LISTED_SHARE = 32, 1 / 8
# A sparse state passes over all its generators for each mask, so longer lists still pay.
_MOST_SPARSE_SHARE = 1 / 32


def longest_list(state: State) -> float:
    """Up to so many qubits, regions are measured faster as lists than as masks."""
    most = min(_MOST_LISTED_QUBITS, _MOST_LISTED_SHARE * size_of(state))
    return (
        max(most, _MOST_SPARSE_SHARE * size_of(state)) if isinstance(state, SparseState) else most
    )


@singledispatch
def list_entropies(state: Any, qubits: AnyArray) -> Logs:
    """S of each list of `qubits`, (..., regions, k), as (..., regions)."""
    return (_qubit_entropies(_purified(state), qubits),)


def list_bell_pairs(state: QubitState, qubits: AnyArray, in_first: int) -> Logs:
    """Between the first `in_first` qubits of each list and its others, as (..., regions)."""
    return (_bell_pairs(_purified(state), qubits, in_first=in_first),)


list_entropies.register(SparseState, borders.list_entropies)


@list_entropies.register(QuditState)
@batched(state=QUDITS, qudits=LISTS, largest=lambda V, regions, k: 4 * regions * k * V)
def _qudit_entropies(state: QuditState, qudits: Array) -> Logs:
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
def _qubit_entropies(state: StabilizerState, qubits: Array) -> Array:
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
