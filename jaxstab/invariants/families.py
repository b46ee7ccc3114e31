"""The named families of invariants."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.errors import InputError
from jaxstab.invariants.invariant import Family, Invariant


def renyi(n: int) -> Invariant:
    """Z = Tr ρ_A^n, on two parties.

    >>> js.invariants.renyi(3).permutations.tolist()
    [[1, 2, 0], [0, 1, 2]]
    """
    n = as_count(n, "n", minimum=1)
    return Invariant._from_family(Family(f"renyi({n})", _torus_shifts, (n, 2), _count_tori), 2, n)


def multi_entropy(n: int, q: int) -> Invariant:
    """The invariant behind the n-th Rényi multi-entropy of q parties.

    Its n^(q-1) replicas are the sites of a periodic lattice of side n. Party a < q - 1 shifts
    coordinate a by one, and the last party is the identity.

    >>> js.invariants.multi_entropy(n=2, q=3).permutations.tolist()
    [[2, 3, 0, 1], [1, 0, 3, 2], [0, 1, 2, 3]]
    """
    n, q = as_count(n, "n", minimum=1), as_count(q, "q", minimum=1, maximum=limits.PARTIES)
    family = Family(f"multi_entropy(n={n}, q={q})", _torus_shifts, (n, q), _count_tori)
    return Invariant._from_family(family, q, n ** (q - 1))


@functools.lru_cache(maxsize=64)
def multi_entropy_index(invariant: Invariant) -> int | None:
    """The n of a multi-entropy, however its permutations were given."""
    q, replicas = invariant.num_parties, invariant.num_replicas
    # The integer root, bit by bit, since a float would round it.
    n = 0
    for bit in reversed(range(replicas.bit_length() // (q - 1) + 1 if q > 1 else 1)):
        n |= ((n | 1 << bit) ** (q - 1) <= replicas) << bit
    return n if invariant == multi_entropy(n, q) else None


def split_index(n: int, p: int = 2) -> tuple[int, int]:
    """n as mN, where N is a power of the prime p, and m is no multiple of it."""
    power = math.gcd(n, p ** n.bit_length())
    return n // power, power


def kempe() -> Invariant:
    """The Kempe invariant, Z = Tr (ρ_AB^Γ)³ with Γ the partial transpose, on three parties.

    >>> js.invariants.kempe().permutations.tolist()
    [[1, 2, 0], [2, 0, 1], [0, 1, 2]]
    """
    return Invariant._from_family(Family("kempe()", _opposite_cycles, (3,)), 3, 3)


def partial_transpose(n: int) -> Invariant:
    """Z = Tr (ρ_AB^Γ)^n, with Γ the partial transpose, on three parties.

    >>> js.invariants.partial_transpose(4).to_cycles()
    ['(1234)', '(1432)', '(1)(2)(3)(4)']
    """
    n = as_count(n, "n", minimum=1)
    return Invariant._from_family(Family(f"partial_transpose({n})", _opposite_cycles, (n,)), 3, n)


def realignment(n: int) -> Invariant:
    """Z = Tr (R R†)^n, where R[aa', bb'] = ρ_AB[ab, a'b'], on three parties and 2n replicas.

    >>> js.invariants.realignment(2).to_cycles()
    ['(14)(23)', '(12)(34)', '(1)(2)(3)(4)']
    """
    n = as_count(n, "n", minimum=1)
    return Invariant._from_family(Family(f"realignment({n})", _reflected_cycles, (2, n)), 3, 2 * n)


def reflected_entropy(m: int, n: int) -> Invariant:
    """Z = Tr ρ_AA*^n in the state |ρ_AB^(m/2)>, for even m, on three parties and mn replicas.

    That state has squared norm Z(m, 1), so the reflected entropy is
    (log2 Z(m, n) - n log2 Z(m, 1)) / (1 - n).

    >>> js.invariants.reflected_entropy(m=4, n=2).to_cycles()[:2]
    ['(1278)(3456)', '(1234)(5678)']
    """
    m, n = as_count(m, "m", minimum=2), as_count(n, "n", minimum=1)
    if m % 2:
        raise InputError(f"m must be even, got {m}")
    family = Family(f"reflected_entropy(m={m}, n={n})", _reflected_cycles, (m, n))
    return Invariant._from_family(family, 3, m * n)


def _torus_shifts(n: int, q: int) -> NDArray[np.int32]:
    sites = np.arange(n ** (q - 1), dtype=np.int32)
    shifts = [np.roll(sites.reshape(n**axis, n, -1), -1, axis=1).ravel() for axis in range(q - 1)]
    return np.stack([*shifts, sites])


def _count_tori(parties: Sequence[int], n: int, q: int) -> int:
    return n ** (q - len(parties))


def _opposite_cycles(n: int) -> NDArray[np.int32]:
    return np.stack([np.roll(np.arange(n, dtype=np.int32), shift) for shift in (-1, 1, 0)])


def _reflected_cycles(m: int, n: int) -> NDArray[np.int32]:
    """B runs round each of n rings. A runs round half of one ring, and then half of the next."""
    replicas = np.arange(m * n, dtype=np.int32)
    b_rings = replicas.reshape(n, m)
    a_rings = np.hstack([b_rings[:, : m // 2], np.roll(b_rings[:, m // 2 :], -1, axis=0)])
    table = np.stack([replicas] * 3)
    for row, rings in zip(table, (a_rings, b_rings), strict=False):
        row[rings] = np.roll(rings, -1, axis=1)
    return table
