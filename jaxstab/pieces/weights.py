"""log Z as a weighted sum of what can be counted in a state.

With R the four subspaces of an invariant and M those of a state, 2 log2 Z = dim Hom(R, M) - nV.
Hom adds up over the summands of both, and is known for each two of them. A chain of R looks no
further into M than its own length, so only the short chains of M need to be followed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.pieces.chains import ENDINGS, OPPOSITE_SIDE, PAIRS, SINGLES, SYMMETRIC

_NOT_PAIRS = slice(PAIRS.start)


class Weights(NamedTuple):
    """What each of these adds to 2 log2 Z, for an invariant less its perfect tensors."""

    per_qubit: NDArray[np.int64]  # of each party
    per_start: NDArray[np.int64]  # of a chain, on each of `chains.SIDES`
    per_chain: NDArray[np.int64]  # of each length and ending, (links, ENDINGS)


def find_weights(chains: NDArray[np.int64]) -> Weights:
    """For an invariant with these chains."""
    links = int(np.flatnonzero(chains.any(-1)).max()) + 1
    chains, per_chain = chains[:links], np.zeros((links, ENDINGS), np.int64)

    # A symmetric or single chain X takes Hom(X, Y) = max(0, <X, Y>) from another such chain Y. The
    # invariant also has X's dual, which takes the same again, and a term in the sizes of parties.
    spaces, subspaces = _dimensions(links)
    per_qubit = np.zeros(4, np.int64)
    for last, ending in np.argwhere(chains[:, _NOT_PAIRS]):
        space, subspace, count = (table[last, ending] for table in (spaces, subspaces, chains))
        euler_form = (space - subspace.sum()) * spaces + subspaces @ subspace
        per_chain[:, _NOT_PAIRS] += 2 * count * np.maximum(0, euler_form)
        # The part of -nV that falls to X and its dual cancels a term space × V.
        per_qubit -= 2 * count * (space - subspace)

    # Each link of a pair's chain takes 1 from each chain that starts on its side, unless that
    # chain is too short to reach from this link to the last.
    per_start = np.zeros(6, np.int64)
    lengths = np.arange(1, links + 1)
    for last, side in np.argwhere(chains[:, PAIRS]):
        length, count = last + 1, chains[last, PAIRS.start + side]
        out_of_reach = np.maximum(0, length - lengths)
        # The links alternate between the two sides, so the first side has the larger half.
        for start, rounding in [(side, 1), (OPPOSITE_SIDE[side], 0)]:
            per_start[start] += count * ((length + rounding) // 2)
            per_chain[:, PAIRS.start + start] -= count * ((out_of_reach + rounding) // 2)
    # The part of -nV that falls to those chains is half their length for each qubit.
    per_qubit -= (lengths @ chains[:, PAIRS]).sum() // 2
    return Weights(per_qubit, per_start, per_chain)


def _dimensions(links: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Of each symmetric or single chain: its span, (links, 5), and in that the four K_a."""
    last = np.arange(links)[:, None]
    spaces, subspaces = np.zeros((links, 5), np.int64), np.zeros((links, 5, 4), np.int64)
    spaces[:, [SYMMETRIC]], subspaces[:, SYMMETRIC] = 2 * last + 1, last + 1
    spaces[:, SINGLES] = last + 1
    # The party that is singled out has one dimension less at an even link, and one more at an odd.
    own_party = np.where(last % 2, 1, -1)[..., None] * np.eye(4, dtype=int)
    subspaces[:, SINGLES] = last[..., None] // 2 + 1 + own_party
    return spaces, subspaces
