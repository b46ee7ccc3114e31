"""A graph whose edges are weighted by their two parties. The weights are called couplings."""

from collections.abc import Sequence

import chex
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.bits.matrices import keep_rows
from jaxstab.bits.words import any_bits, num_words, pack, tile
from jaxstab.runtime.paths import take, xp
from jaxstab.states.partition import party_members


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
