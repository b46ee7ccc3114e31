"""The entropies of many regions of one state, which share all the work that they can."""

from collections.abc import Sequence

import chex
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.bits.matrices import keep_rows, take_rows
from jaxstab.bits.words import any_bits, num_words, pack, packed_bytes, tile
from jaxstab.runtime.arrays import take, xp
from jaxstab.runtime.batching import batched
from jaxstab.runtime.programs import program
from jaxstab.states.graph_form import unsigned_graph
from jaxstab.states.partition import PARTITION, Partition, party_members
from jaxstab.states.state import STATE, StabilizerState, generators_of

# With more cuts than this, their smaller ranks repay finding the graph form.
_MOST_DIRECT_CUTS = 4
_CUTS_PER_ITEM = 1024


@program
def entropies(state: StabilizerState, region: Array) -> Array:
    """S(R), for a mask (..., V)."""
    first = xp.ones(1, xp.int32)
    return cut_entropies(state, (~region).astype(xp.int32), first, num_parties=2)[..., 0]


@program
def bipartition_entropies(state: StabilizerState, partition: Partition) -> Array:
    """S(R) for the sets R that lack the last party: (..., 2^(q-1)). Complements have the same."""
    count = 2 ** (partition.num_parties - 1)
    subsets = xp.arange(count, dtype=xp.int32).reshape(-1, min(count, _CUTS_PER_ITEM))
    labels, num_parties = partition.labels[..., None, :], partition.num_parties
    found = cut_entropies(state[..., None], labels, subsets, num_parties=num_parties)
    return found.reshape(*found.shape[:-2], count)


def _cut_bytes(V: int, cuts: int, num_parties: int) -> int:
    return packed_bytes(max(2 * V, cuts * num_parties), V)


@batched(state=STATE, labels=PARTITION, subsets="int[cuts]", largest=_cut_bytes)
def cut_entropies(
    state: StabilizerState, labels: Array, subsets: Array, *, num_parties: int
) -> Array:
    """S(R) for sets R of parties, (..., cuts), with party a at bit a of each of `subsets`.

    S(R) = rank(the X and Z columns of R) - |R|, and is also the rank of the edges that leave R in
    the graph form. Of R and its complement, the smaller is ranked.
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


def block_ranks(adjacency: Array, labels: Array, couplings: Array) -> Array:
    """The ranks of γ_uv couplings[c, party of u, party of v], for a packed graph: (batch, c)."""
    _, num_parties, _ = couplings.shape
    chex.assert_shape([labels, couplings], [(None, adjacency.shape[1]), (None, *[num_parties] * 2)])
    members = pack(party_members(labels, num_parties))
    masks = any_bits(keep_rows(members[:, None, None], couplings), axis=-2)
    return kernels.masked_ranks(adjacency, labels, masks, most_rows=labels.shape[-1])


def sums_of_points(finite: Sequence[NDArray[np.bool_]]) -> NDArray[np.bool_]:
    """The couplings t_a + t_b among the points ∞, 0, 1 and further ones, which are matrices.

    `finite` starts with the 0 and the 1. Rescaling rows and columns makes each sum with ∞ that 1.
    """
    points = np.stack([finite[0], *finite])
    sums = points[:, None] ^ points
    sums[0, 1:] = sums[1:, 0] = finite[1]
    return sums


def block_matrices(adjacency: Array, labels: Array, couplings: Array) -> Array:
    """M[(i, u), (j, v)] = γ_uv couplings[party of u, party of v, i, j], packed.

    The result has a matrix for each block and state, in that order.
    """
    num_qubits, (count, num_parties, _, rows, size) = labels.shape[-1], couplings.shape
    chex.assert_shape(couplings, (count, num_parties, num_parties, rows, size))
    chex.assert_shape(adjacency, (None, num_qubits, num_words(num_qubits)))
    members = tile(pack(party_members(labels, num_parties)), num_qubits, size)
    spread = pack(xp.repeat(couplings, num_qubits, axis=-1)).swapaxes(1, 3)
    # Axes: block, state, i, party of v, party of u, word.
    masks = any_bits(spread[:, None] & members[:, None, :, None], axis=3)
    masks = take(masks, labels[None, :, None, :, None], axis=3)
    matrices = masks & tile(adjacency, num_qubits, size)[:, None]
    return matrices.reshape(count, matrices.shape[1], rows * num_qubits, -1)


@batched(state=STATE, order="int[V]", largest=lambda V: packed_bytes(2 * V, V))
def prefix_entropies(state: StabilizerState, order: Array) -> Array:
    """S of the first k qubits of `order`, for k = 0 … V: the rank of their columns, less k."""
    columns = columns_of(state).reshape(len(state), 2 * state.num_qubits, -1)
    chosen = xp.stack([order, order + state.num_qubits], -1).reshape(len(order), -1)
    reduced = kernels.reduce_rows(take_rows(columns, chosen))
    gains = reduced.any(-1).reshape(len(reduced), -1, 2).sum(-1, dtype=xp.int32) - 1
    return xp.pad(gains.cumsum(-1, dtype=xp.int32), [(0, 0), (1, 0)])


def columns_of(state: StabilizerState) -> Array:
    """The packed generators that have X on each qubit, and then Z: (batch, 2, V, words)."""
    x, z, _ = generators_of(state)
    return kernels.transpose(xp.stack([x, z], 1), width=state.num_qubits)
