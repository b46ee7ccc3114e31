"""Counts the chains of stabilizers in a state, which tell all its pieces but the perfect tensors.

A chain starts from a stabilizer that lies on one side of a cut, such as AB|CD. Its half in A acts
on the state as some operator on CD does, whose half in C acts as one on AB, and so on. Each of
these is a link. A chain ends in one of three ways, which are its *endings*:

- SYMMETRIC: it meets a chain that started from the other side;
- SINGLES: a link has no new half. This singles out one party, which is the same at each cut;
- PAIRS: the half of a link anticommutes with a stabilizer of its side. The pair is the first side.
"""

import numpy as np
from jax import Array

from jaxstab.algebra.chains import follow_chains
from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.bits.words import pack
from jaxstab.runtime.paths import xp
from jaxstab.states.partition import party_members

# The three cuts, each with its two sides.
CUTS = np.array([[[0, 1], [2, 3]], [[0, 2], [1, 3]], [[0, 3], [1, 2]]])
SIDES = CUTS.reshape(6, 2)
# For each of SIDES, the number of the side across its cut.
OPPOSITE_SIDE = np.array([1, 0, 3, 2, 5, 4])
# Where each ending stands along the last axis of the counts: one that is symmetric, a single for
# each party, and a pair for each of SIDES.
SYMMETRIC, SINGLES, PAIRS = 0, slice(1, 5), slice(5, 11)
ENDINGS = PAIRS.stop

# Whether each side holds each party.
HOLDS = (SIDES[..., None] == np.arange(4)).any(1)


def longest_chain(num_qubits: int) -> int:
    return num_qubits // 2 + 1


def largest_bytes(num_qubits: int, algebra: Algebra = BITS) -> int:
    """Without the CPU's kernel, each of six sides holds 5V/3 rows of 2V entries."""
    return algebra.count_bytes(10 * num_qubits, 2 * num_qubits)


def follow(
    graphs: Array, labels: Array, links: int, algebra: Algebra = BITS
) -> tuple[Array, Array]:
    """`follow_chains` at the three cuts, which are the second axis of both results."""
    parties = pack(party_members(labels, 4))[:, CUTS.reshape(3, 4)]
    return follow_chains(graphs[:, None], parties, stages=links, algebra=algebra)


def count_starts(counts: Array) -> Array:
    """The rank of the stabilizers that lie on each of SIDES, (batch, 6), from `follow`."""
    return counts[:, :, 0, :, 0].reshape(-1, 6)


def count_unpaired(chains: Array) -> Array:
    """The chains that do not end as PAIRS, where a symmetric one counts for both its starts."""
    at_each_link = 2 * chains[..., SYMMETRIC] + chains[..., SINGLES].sum(-1, dtype=xp.int32)
    return at_each_link.sum(-1, dtype=xp.int32)


def count_chains(counts: Array) -> Array:
    """How many chains have each ending at each link, (batch, links, ENDINGS), from `follow`."""
    batch, _, links, *_ = counts.shape
    by_side = counts.swapaxes(1, 2).reshape(batch, links, len(SIDES), 4)
    # Each count is at most the one before it, and the chains that are lost between them have ended.
    heads, fresh, split, passed = xp.moveaxis(by_side, -1, 0)
    # Every side sees the same symmetric chains, so the first serves.
    symmetric = (heads - fresh)[..., :1]
    # A side sees the singles of its two parties. So the three sides that hold a party see its own
    # three times, and the others' once.
    on_side = fresh - split
    on_own_sides = (on_side[..., None] * HOLDS).sum(-2, dtype=xp.int32)
    of_all_parties = on_side[..., :1] + on_side[..., 1:2]
    singles = (on_own_sides - of_all_parties) // 2
    # Every second link lies opposite the first.
    by_last_side = split - passed
    is_opposite = xp.arange(links)[:, None] % 2 == 1
    pairs = xp.where(is_opposite, by_last_side[..., OPPOSITE_SIDE], by_last_side)
    return xp.concatenate([symmetric, singles, pairs], -1)
