"""The named families of invariants."""

import numpy as np
from numpy.typing import NDArray

from jaxstab.checks import as_count
from jaxstab.invariants.invariant import Family, Invariant

MAX_PARTIES = 1 << 16


def renyi(n: int) -> Invariant:
    """Z = Tr ρ_A^n, on two parties.

    >>> js.invariants.renyi(3).permutations.tolist()
    [[1, 2, 0], [0, 1, 2]]
    """
    n = as_count(n, "n", minimum=1)
    return Invariant._from_family(Family(f"renyi({n})", _torus_shifts, (n, 2)), 2, n)


def multi_entropy(n: int, q: int) -> Invariant:
    """The invariant behind the n-th Rényi multi-entropy of q parties.

    Its n^(q-1) replicas are the sites of a periodic lattice of side n. Party a < q - 1 shifts
    coordinate a by one, and the last party is the identity.

    >>> js.invariants.multi_entropy(n=2, q=3).permutations.tolist()
    [[2, 3, 0, 1], [1, 0, 3, 2], [0, 1, 2, 3]]
    """
    n, q = as_count(n, "n", minimum=1), as_count(q, "q", minimum=1, maximum=MAX_PARTIES)
    family = Family(f"multi_entropy(n={n}, q={q})", _torus_shifts, (n, q))
    return Invariant._from_family(family, q, n ** (q - 1))


def kempe() -> Invariant:
    """The Kempe invariant, Z = Tr (ρ_AB^Γ)³ with Γ the partial transpose, on three parties.

    >>> js.invariants.kempe().permutations.tolist()
    [[1, 2, 0], [2, 0, 1], [0, 1, 2]]
    """
    return Invariant._from_family(Family("kempe()", _kempe_cycles, ()), 3, 3)


def _torus_shifts(n: int, q: int) -> NDArray[np.int32]:
    sites = np.arange(n ** (q - 1), dtype=np.int32)
    shifts = [np.roll(sites.reshape(n**axis, n, -1), -1, axis=1).ravel() for axis in range(q - 1)]
    return np.stack([*shifts, sites])


def _kempe_cycles() -> list[list[int]]:
    return [[1, 2, 0], [2, 0, 1], [0, 1, 2]]
