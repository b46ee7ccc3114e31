"""All that tells pieces apart, for a state or an invariant: its chains, and its perfect tensors.

No chain enters a perfect tensor, so those are found apart. Let ω_a be the form that says which
stabilizers anticommute within party a. On the stabilizers of a perfect tensor that leave B alone,
ω_D^-1 ω_C is two copies of the companion matrix of its polynomial f.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra import linalg
from jaxstab.algebra.similarity import PrimePower, elementary_divisors
from jaxstab.base.types import AnyArray
from jaxstab.bits.matrices import MATRIX, crossing_edges, identity, keep_rows, place_rows
from jaxstab.bits.words import first_set_bit, pack
from jaxstab.pieces import chains
from jaxstab.runtime import transfers
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import xp
from jaxstab.states.partition import PARTITION

# For the cuts AB|CD, AC|BD and AD|BC in turn, which of ω_D and ω_C belongs to another cut.
_OTHER_FORM = np.array([0, 1, 0])


class Census(NamedTuple):
    # How many chains have each ending at each link, (links, chains.ENDINGS).
    chains: NDArray[np.int64]
    perfect: Counter[PrimePower]


def take_census(graph: Array, labels: AnyArray) -> Census:
    """Of one packed graph, which is not traced."""
    counts, operator = transfers.fetch(list(_survey(graph, labels)))
    return Census(counts.astype(np.int64), count_perfect_tensors(operator))


@batched(graphs=MATRIX, labels=PARTITION, largest=lambda V: chains.largest_bytes(V))
def _survey(graphs: Array, labels: Array) -> tuple[Array, Array]:
    counts, trails = chains.follow(graphs, labels, chains.longest_chain(labels.shape[-1]))
    return chains.count_chains(counts), find_operator(graphs, labels, trails)


def find_operator(graphs: Array, labels: Array, trails: Array) -> Array:
    """ω_D^-1 ω_C on all perfect tensors together, from the rows that span the chains of each cut.

    The result, (batch, 2, V, words), holds a square matrix, and then a basis of the space on which
    it acts. Rows of zeros fill up both.
    """
    size = labels.shape[-1]
    in_b = labels == 1
    # Where B is left alone, ω_D is the form of the cut AC|BD, and ω_C that of AD|BC.
    in_bd, in_bc = in_b | (labels == 3), in_b | (labels == 2)
    forms = crossing_edges(graphs[:, None], xp.stack([in_bd, in_bc], 1))
    # Whatever pairs with a chain, in the form of another cut, belongs to that chain's piece.
    form_for_each_cut = forms[:, _OTHER_FORM]
    paired = kernels.multiply(trails, form_for_each_cut).reshape(len(trails), 3 * size, -1)
    acting_on_b = xp.broadcast_arrays(keep_rows(graphs, in_b), keep_rows(identity(size), in_b))
    constraints = xp.concatenate([paired, *acting_on_b], 1)
    space = linalg.null_space(constraints, size)[:, None]
    forms = kernels.multiply(kernels.multiply(space, forms), kernels.transpose(space, width=size))

    reduced = kernels.reduce_rows(xp.concatenate([forms[:, 0], forms[:, 1]], -1))
    ones, operator = xp.split(place_rows(reduced, first_set_bit(reduced), size), 2, axis=-1)
    # Both forms vanish on the chains that remain, so the pivots are coordinates for the rest.
    is_pivot = ones.any(-1)
    return xp.stack([operator & pack(is_pivot)[:, None], keep_rows(identity(size), is_pivot)], 1)


def count_perfect_tensors(operator: NDArray[np.uint32]) -> Counter[PrimePower]:
    """How many have each polynomial, from `find_operator`'s result for one state."""
    # Past the last coordinate in use, all is zero.
    used = np.flatnonzero(operator[1].any(-1)).max(initial=-1) + 1
    images, basis = (
        [int.from_bytes(row.tobytes(), "little") for row in matrix[:used]] for matrix in operator
    )
    divisors = elementary_divisors(images, filter(None, basis))
    return Counter({f: count // 2 for f, count in divisors.items()})
