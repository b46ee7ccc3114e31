"""A graph whose edges are weighted by their two parties. The weights are called couplings."""

from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import chex
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import Bits
from jaxstab.bits.matrices import keep_rows
from jaxstab.bits.words import any_bits, num_words, pack, tile
from jaxstab.runtime.batching import map_parts
from jaxstab.runtime.paths import take, xp
from jaxstab.states.partition import party_members

# Residues modulo p, which for p = 2 are booleans.
Couplings = NDArray[Any]


def as_couplings(integers: NDArray[Any], p: int) -> Couplings:
    return (integers % p).astype(bool if p == 2 else np.uint16)


def differences(points: Sequence[NDArray[np.integer]], p: int) -> Couplings:
    """The couplings t_a - t_b, where each party's point is a matrix."""
    stacked = np.stack(points)
    return np.stack([as_couplings(point - stacked, p) for point in points])


def differences_with_infinity(finite: Sequence[NDArray[np.integer]], p: int) -> Couplings:
    """`differences` among the points ∞, 0, 1 and further ones.

    `finite` starts with the 0 and the 1. Rescaling rows and columns makes those with ∞ that ±1.
    """
    couplings = differences([finite[0], *finite], p)
    couplings[0, 1:], couplings[1:, 0] = couplings[2, 1], couplings[1, 2]
    return couplings


@singledispatch
def block_ranks(algebra: Algebra, adjacency: Array, labels: Array, couplings: Array) -> Array:
    """The ranks of γ_uv couplings[c, party of u, party of v], for a graph γ: (batch, c)."""

    def rank(some: Array) -> Array:
        return algebra.rank(block_matrices(algebra, adjacency, labels, some[..., None, None]))

    size, states = labels.shape[-1], max(len(adjacency), len(labels))
    return map_parts(rank, couplings, states, algebra.count_bytes(size, size)).T


@block_ranks.register
def _ranks_of_bits(algebra: Bits, adjacency: Array, labels: Array, couplings: Array) -> Array:
    """A fused kernel takes them, without building the matrices."""
    _, num_parties, _ = couplings.shape
    chex.assert_shape([labels, couplings], [(None, adjacency.shape[1]), (None, *[num_parties] * 2)])
    members = pack(party_members(labels, num_parties))
    masks = any_bits(keep_rows(members[:, None, None], couplings), axis=-2)
    return kernels.masked_ranks(adjacency, labels, masks, most_rows=labels.shape[-1])


@singledispatch
def block_matrices(algebra: Algebra, adjacency: Array, labels: Array, couplings: Array) -> Array:
    """M[(i, u), (j, v)] = γ_uv couplings[party of u, party of v, i, j].

    The result has a matrix for each block and state, in that order. The products are left for the
    eliminations to reduce.
    """
    (count, *_, rows, size), num_qudits = couplings.shape, labels.shape[-1]
    # Axes: block, state, i, party of u, j, party of v.
    by_party = couplings.astype(xp.uint32).transpose(0, 3, 1, 4, 2)[:, None]
    by_column = take(by_party, labels[None, :, None, None, None, :], axis=5)
    factors = take(by_column, labels[None, :, None, :, None, None], axis=3)
    matrices = factors * adjacency[:, None, :, None, :]
    return matrices.reshape(count, matrices.shape[1], rows * num_qudits, size * num_qudits)


@block_matrices.register
def _matrices_of_bits(algebra: Bits, adjacency: Array, labels: Array, couplings: Array) -> Array:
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
