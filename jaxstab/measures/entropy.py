"""The entanglement entropy of a region, and the measures that combine a few regions."""

import numpy as np
from jax import Array

from jaxstab.base.types import ArrayLike, Region
from jaxstab.measures.regions import as_order, as_regions
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.programs import program
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.cuts import cut_entropies, entropies, prefix_entropies
from jaxstab.subgroups.decomposition import decompose


def entropy(state: StabilizerState, qubits: Region) -> Array:
    """S(R) = |R| - log2 |G_R|, in bits, as int32 (...). Every Rényi entropy has this value.

    `qubits` lists the region, (..., k), or is a boolean mask, (..., V). Its batch axes
    broadcast against the state's.

    >>> bell = js.StabilizerState.from_paulis(["XXI", "ZZI", "IIZ"])
    >>> int(js.entropy(bell, [0])), js.entropy(bell, [[0, 1], [1, 2]]).tolist()
    (1, [0, 1])
    """
    (region,) = as_regions(state, qubits=qubits)
    return entropies(state, region)


def entropy_profile(state: StabilizerState, order: ArrayLike | None = None) -> Array:
    """S of the first k qubits, for k = 0 … V, as int32 (..., V + 1). It takes one elimination.

    `order`, (..., V), lists every qubit once, and by default in order. Its batch axes broadcast
    against the state's.

    >>> pairs = js.StabilizerState.from_paulis(["XXII", "ZZII", "IIXX", "IIZZ"])
    >>> js.entropy_profile(pairs).tolist(), js.entropy_profile(pairs, [0, 2, 1, 3]).tolist()
    ([0, 1, 0, 1, 0], [0, 1, 2, 1, 0])
    """
    return prefix_entropies(state, as_order(state, order))


def mutual_information(state: StabilizerState, a: Region, b: Region) -> Array:
    """I(A:B) = S(A) + S(B) - S(AB), as int32 (...), for disjoint regions given as to `entropy`.

    >>> int(js.mutual_information(js.models.ghz(3).state, [0], [1]))
    1
    """
    return _combine(state, as_regions(state, a=a, b=b), plus="A B", minus="AB")


def conditional_mutual_information(
    state: StabilizerState, a: Region, b: Region, c: Region
) -> Array:
    """I(A:B|C) = S(AC) + S(BC) - S(C) - S(ABC), as int32 (...).

    The regions are disjoint, and given as to `entropy`.

    >>> chain = js.models.cluster(3).state
    >>> int(js.conditional_mutual_information(chain, [0], [2], [1]))
    1
    """
    return _combine(state, as_regions(state, a=a, b=b, c=c), plus="AC BC", minus="C ABC")


def tripartite_information(state: StabilizerState, a: Region, b: Region, c: Region) -> Array:
    """I3 = S(A) + S(B) + S(C) - S(AB) - S(BC) - S(AC) + S(ABC), as int32 (...).

    The regions are disjoint, and given as to `entropy`.

    >>> int(js.tripartite_information(js.models.ghz(4).state, [0], [1], [2]))
    1
    """
    return _combine(state, as_regions(state, a=a, b=b, c=c), plus="A B C ABC", minus="AB BC AC")


def log_negativity(state: StabilizerState, a: Region, b: Region) -> Array:
    """log2 ‖ρ_AB^Γ‖₁, as int32 (...): the number of Bell pairs between two disjoint regions.

    The regions are given as to `entropy`.

    >>> ghz = js.models.ghz(3).state
    >>> int(js.log_negativity(ghz, [0], [1])), int(js.log_negativity(ghz, [0], [1, 2]))
    (0, 1)
    """
    regions = as_regions(state, a=a, b=b)
    return _bell_pairs(state, *regions)


@program
def _combine(state: StabilizerState, regions: list[Array], *, plus: str, minus: str) -> Array:
    """Adds and subtracts the entropies of unions, such as "AC" of the first and third region."""
    # A qubit's party is the set of regions that hold it.
    labels = sum(region.astype(xp.int32) << k for k, region in enumerate(regions))
    parties = range(2 ** len(regions))
    unions = [
        sum(1 << "ABC".index(letter) for letter in term) for term in f"{plus} {minus}".split()
    ]
    subsets = np.array([sum(1 << p for p in parties if p & union) for union in unions], np.int32)
    terms = cut_entropies(state, labels, subsets, num_parties=len(parties))
    added = np.arange(len(unions)) < len(plus.split())
    return xp.where(added, terms, -terms).sum(-1, dtype=xp.int32)


@program
def _bell_pairs(state: StabilizerState, a: Array, b: Array) -> Array:
    return decompose(state, xp.where(a, 0, xp.where(b, 1, 2))).bell_ab
