"""The pieces of an invariant of four parties, from its permutations.

Its kets and bras span a space, in which each party has the subspace of the sums ket + its bra.
That system splits as a state does. It is the X part of a state with a qubit on each leg, whose
X generators each act on the legs of one ket or bra.
"""

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.bits.matrices import identity, place_rows
from jaxstab.bits.words import first_set_bit, pack
from jaxstab.pieces import chains
from jaxstab.pieces.census import Census, take_census
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.programs import program


def census_of_permutations(permutations: NDArray[np.int32]) -> Census:
    _, replicas = permutations.shape
    legs = np.arange(4 * replicas).reshape(4, replicas)
    touches = np.zeros((2 * replicas, 4 * replicas), bool)
    touches[np.arange(replicas), legs] = touches[replicas + permutations, legs] = True
    labels = np.repeat(np.arange(4, dtype=np.int32), replicas)
    x_edges, x_chains = follow_x_part(pack(touches), labels)
    # The X part has one of the two copies of each perfect tensor's matrix.
    whole = take_census(_whole_graph(x_edges), labels)
    return Census(np.array(x_chains, np.int64), whole.perfect)


@program
def follow_x_part(generators: Array, labels: Array) -> tuple[Array, Array]:
    """For packed X generators: their edges in the state's graph, and the counts of their chains."""
    size = len(labels)
    reduced = kernels.reduce_rows(generators[None])
    by_pivot = place_rows(reduced, first_set_bit(reduced), size)
    edges, is_x = by_pivot & ~identity(size), by_pivot[0].any(-1)
    counts, _ = chains.follow(edges, labels[None], chains.longest_chain(size))
    found = chains.count_chains(counts)[0]

    kinds = xp.arange(chains.KINDS)
    # Without their edges, the Z generators were counted as unentangled qubits.
    not_chains = (kinds == chains.SINGLES.start + labels[:, None]) & ~is_x[:, None]
    # A product of generators that acts on no qubit lies on both sides of every cut.
    trivial = (kinds == chains.SYMMETRIC) * (len(generators) - is_x.sum(dtype=xp.int32))
    first_link = found[:1] - not_chains.sum(0, dtype=xp.int32) + trivial
    return edges[0], xp.concatenate([first_link, found[1:]])


@program
def _whole_graph(x_edges: Array) -> Array:
    return kernels.symmetrize(x_edges[None])[0]
