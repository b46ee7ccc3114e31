"""Entropies of qudits, and the pieces that three parties share.

The edges that leave a region R span a group of exp S(R) vectors. Each entropy is given by the
exponents of that group's order: one int32 array for each prime of d.
"""

from jax import Array

from jaxstab.algebra.modular import Factor, factors_of, negative, row_exponents
from jaxstab.bits.matrices import keep_rows, take_rows
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.batching import batched, fill_chunk, map_parts
from jaxstab.states.partition import PARTITION, party_members
from jaxstab.states.qudits.graph_form import QUDITS
from jaxstab.states.qudits.state import QuditState, weights_of
from jaxstab.subgroups.decomposition import GHZDecomposition, pieces_from_ranks
from jaxstab.subgroups.small_regions import LISTS


@batched(state=QUDITS, region="bool[V]", largest=lambda V: 4 * V * V)
def entropies(state: QuditState, region: Array) -> tuple[Array, ...]:
    """S(R), for a mask (..., V)."""
    return tuple(_exponent(weights_of(state), region, factor) for factor in factors_of(state.d))


def _list_bytes(V: int, regions: int, k: int) -> int:
    return 4 * regions * k * V


@batched(state=QUDITS, qudits=LISTS, largest=_list_bytes)
def list_entropies(state: QuditState, qudits: Array) -> tuple[Array, ...]:
    """S of short lists of qudits, from their own rows of the graph: (..., regions)."""
    size, k = state.num_qudits, qudits.shape[-1]

    def of_some(lists: Array) -> tuple[Array, ...]:
        lists = lists.swapaxes(0, 1)
        is_member = lists >= 0
        rows = take_rows(weights_of(state), xp.where(is_member, lists, 0).reshape(len(lists), -1))
        is_inside = (lists[..., None] == xp.arange(size, dtype=xp.int32)).any(-2, keepdims=True)
        leaving = xp.where(is_inside, 0, rows.reshape(len(rows), -1, k, size))
        leaving = keep_rows(leaving, is_member)
        factors = factors_of(state.d)
        return tuple(row_exponents(leaving, f).sum(-1, dtype=xp.int32).T for f in factors)

    items = max(len(state), len(qudits))
    return tuple(a.T for a in map_parts(of_some, qudits.swapaxes(0, 1), items, 4 * k * size))


@batched(state=QUDITS, order="int[V]", largest=lambda V: 8 * V * V)
def prefix_entropies(state: QuditState, order: Array) -> tuple[Array, ...]:
    """S of the first k qudits of `order`, for k = 0 … V."""
    weights, order = fill_chunk(weights_of(state), order)
    return tuple(
        _prefixes_in_field(weights, order, factor)
        if factor.power == 1
        else _prefixes_one_by_one(weights, order, factor)
        for factor in factors_of(state.d)
    )


@batched(state=QUDITS, labels=PARTITION, largest=lambda V: 16 * V * V)
def decompose(state: QuditState, labels: Array) -> GHZDecomposition:
    """As for qubits, for prime d, with the edges between parties made antisymmetric."""
    weights, labels = fill_chunk(weights_of(state), labels)
    to_later_party = labels[..., None] < labels[:, None]
    to_earlier_party = to_later_party.mT
    backwards = xp.where(to_earlier_party, negative(weights, state.d), 0)
    between = xp.where(to_later_party, weights, backwards)[:, None]

    each_party_then_all = xp.concatenate([keep_rows(between, party_members(labels, 3)), between], 1)
    (field,) = factors_of(state.d)
    ranks = row_exponents(each_party_then_all, field).sum(-1, dtype=xp.int32)
    return pieces_from_ranks(ranks, labels)


def _exponent(weights: Array, region: Array, factor: Factor) -> Array:
    leaving = xp.where(region[..., None] & ~region[..., None, :], weights, 0)
    return row_exponents(leaving, factor).sum(-1, dtype=xp.int32)


def _prefixes_in_field(weights: Array, order: Array, factor: Factor) -> Array:
    """One elimination: S(R) is the rank of the generators' X and Z columns on R, less |R|."""
    batch, size = order.shape
    x_columns = (order[..., None] == xp.arange(size, dtype=order.dtype)).astype(xp.uint32)
    z_columns = take_rows(weights, order)
    in_turn = xp.stack([x_columns, z_columns], 2).reshape(batch, 2 * size, size)
    new_columns = row_exponents(in_turn, factor).reshape(batch, size, 2).sum(-1, dtype=xp.int32)
    return xp.pad((new_columns - 1).cumsum(-1, dtype=xp.int32), [(0, 0), (1, 0)])


def _prefixes_one_by_one(weights: Array, order: Array, factor: Factor) -> Array:
    """Modulo a higher power, later rows can change earlier ones, so each cut is eliminated."""
    batch, size = order.shape
    position = xp.argsort(order).astype(xp.int32)
    regions = position < xp.arange(size + 1, dtype=xp.int32)[:, None, None]
    return map_parts(
        lambda region: _exponent(weights, region, factor), regions, batch, 4 * size**2
    ).T
