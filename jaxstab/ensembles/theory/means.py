"""The mean of Z over uniform stabilizer states, as a finite sum."""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra.modular import as_dimension, require_prime
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.errors import InputError, LimitError
from jaxstab.invariants import Invariant, count_components
from jaxstab.invariants.invariant import check_parties
from jaxstab.runtime.programs import run_on_host

_MAX_DESIGN_ORDER = 3


def exact_mean(sizes: Iterable[int], invariant: Invariant, dimension: int = 2) -> Fraction:
    """The mean of Z over all stabilizer states, for parties of these `sizes` and an `invariant`.

    It takes any invariant of up to three parties, for qubits or qudits of a prime `dimension`. For
    more parties it takes qubits, and up to 7 replicas. With V qubits and n replicas, the mean is

        Σ_T Π_a |T ∩ Δ_a|^sizes[a] / (2^V Π_{k=0..n-2} (2^k + 2^V)).

    Δ_a holds the pairs (x, σ_a x) of n-bit strings. T runs over the subspaces of dimension n that
    hold the pair of all ones, and in which every (x, y) has |x| = |y| modulo 4.

    >>> js.ensembles.exact_mean([2, 2, 2], js.invariants.partial_transpose(4))
    Fraction(101, 4862)
    """
    counts = _as_sizes(sizes, invariant)
    require_prime(p := as_dimension(dimension), "the mean of Z")
    return find_mean(counts, invariant, p, limits.MEAN_WORK)


def find_mean(sizes: Sequence[int], invariant: Invariant, p: int, most_work: int) -> Fraction:
    """Raises LimitError if that would take more than `most_work`."""
    if (merged := _merge_into_three(sizes, invariant)) is not None:
        return _mean_of_three(merged, invariant, p, most_work)
    if p != 2 or invariant.num_replicas > limits.MEAN_REPLICAS:
        raise LimitError(
            f"for more than three parties, the exact mean of Z is limited to qubits and to "
            f"{limits.MEAN_REPLICAS} replicas, but {invariant} has {invariant.num_replicas}, and "
            f"the dimension is {p}",
            advice="use the mean_z of an ensemble",
        )
    return _mean_of_many(sizes, invariant, most_work)


def _as_sizes(sizes: Any, invariant: Invariant) -> list[int]:
    if not np.iterable(sizes):
        raise InputError(f"expected a list of each party's size, got {sizes!r}")
    counts = [as_count(size, "a party's size", maximum=limits.QUBITS) for size in sizes]
    check_parties(invariant, len(counts), "sizes")
    return counts


def _check_work(work: int, most: int) -> None:
    as_count(
        work,
        "the work of an exact mean, in terms times their bits,",
        maximum=most,
        advice="take smaller parties or fewer replicas",
    )


def _merge_into_three(sizes: Sequence[int], invariant: Invariant) -> dict[int, int] | None:
    """The size of each party, without empty ones, and with those of one permutation as one."""
    merged = Counter[int]()
    for party in np.flatnonzero(sizes).tolist():
        alike = (
            a for a in merged if count_components(invariant, [a, party]) == invariant.num_replicas
        )
        merged[next(alike, party)] += sizes[party]
        if len(merged) > 3:
            return None
    return merged


def _mean_of_three(sizes: dict[int, int], invariant: Invariant, p: int, most_work: int) -> Fraction:
    """Z is a product of powers of the orders of four subgroups, and so counts tuples in a state.

    Those that span m dimensions are counted by the coefficient of t^m in a polynomial.
    """
    from flint import fmpz, fmpz_poly

    if len(sizes) < 2:
        return Fraction(1)
    # A third party that is missing is an empty copy of the first.
    parties, counts = [*sizes, *sizes][:3], [*sizes.values(), 0][:3]

    def cost(*sharing: int) -> int:
        """What a Bell pair or a GHZ state of these parties takes from log_p Z."""
        return invariant.num_replicas - count_components(invariant, set(sharing))

    # log_p Z = genus × (the number of GHZ states) - Σ_a power_a S_a.
    rotations = [parties[k:] + parties[:k] for k in range(3)]
    powers = [(cost(a, b) + cost(a, c) - cost(b, c)) // 2 for a, b, c in rotations]
    genus, total_size = sum(powers) - cost(*parties), sum(counts)
    degrees, terms = list(map(min, powers, counts)), min(genus, *counts) + 1
    lost = sum(power * count for power, count in zip(powers, counts, strict=True))
    bits = math.ceil(math.log2(p) * (lost + sum(degrees) * total_size))
    # Reducing a fraction takes a time in proportion to the square of its length.
    _check_work(bits * (terms * sum(degrees) + bits // 2**11), most_work)

    prime, total = fmpz(p), fmpz_poly()
    frames = [
        _count_frames(count, degree, prime) for count, degree in zip(counts, degrees, strict=True)
    ]
    # Inclusion and exclusion, over the dimension s that tuples of all three parties have in common.
    overlap = fmpz_poly([1])
    for s, ways in enumerate(_count_subspaces(genus, terms - 1, prime)):
        term = overlap * ways
        for power, own in zip(powers, frames, strict=True):
            kernels_of = _count_subspaces(power - s, len(own) - 1 - s, prime)
            term *= fmpz_poly([a * b for a, b in zip(kernels_of, own[s:], strict=True)])
        total += term.left_shift(2 * s)
        overlap *= fmpz_poly([1, -(prime**s)])

    # A state holds m given commuting strings with the chance 1 / Π_{i<m} (p^(V - i) + 1).
    numerator, denominator = total[0], fmpz(1)
    for m in range(total.degree()):
        factor = prime ** (total_size - m) + 1
        numerator, denominator = numerator * factor + total[m + 1], denominator * factor
    return Fraction(int(numerator), int(denominator * prime**lost))


def _count_subspaces(dimension: int, most: int, p: Any) -> list[Any]:
    """Of a space over GF(p), those of 0, 1, … `most` dimensions."""
    found = [p**0]
    for k in range(most):
        found.append(found[-1] * (p ** (dimension - k) - 1) // (p ** (k + 1) - 1))
    return found


def _count_frames(size: int, most: int, p: Any) -> list[Any]:
    """The lists of 0, 1, … `most` independent, commuting Pauli strings on so many qudits."""
    found = [p**0]
    for k in range(most):
        found.append(found[-1] * (p ** (2 * size - k) - p**k))
    return found


def _mean_of_many(sizes: Sequence[int], invariant: Invariant, most_work: int) -> Fraction:
    n, total_size, bases = (
        invariant.num_replicas,
        sum(sizes),
        _list_subspaces(invariant.num_replicas),
    )
    permutations, party_of = np.unique(invariant.permutations, axis=0, return_inverse=True)
    _check_work(bases.size * n * len(permutations) + (n * total_size) ** 2 // 2**11, most_work)
    bits_of = np.arange(1 << n)[:, None] >> np.arange(n) & 1
    exponents = np.zeros(len(bases), np.int64)
    for permutation, size in zip(permutations, np.bincount(party_of.ravel(), sizes), strict=True):
        # T ∩ Δ is the null space of σx + y. It always holds the pair of all ones.
        permuted = (bits_of @ (1 << permutation)).astype(np.uint32)
        images = permuted[bases % (1 << n)] ^ bases >> n
        exponents += int(size) * (n - run_on_host(kernels.rank, images[..., None]).astype(np.int64))
    values, counts = np.unique(exponents, return_counts=True)
    total = sum(
        count << value for value, count in zip(values.tolist(), counts.tolist(), strict=True)
    )
    return Fraction(total, math.prod(2**k + 2**total_size for k in range(n - 1)) << total_size)


@functools.cache
def _list_subspaces(n: int) -> NDArray[np.uint32]:
    """Each T of `exact_mean`, by the n - 1 vectors x + 2^n y that span it with the pair of ones.

    They are the largest subspaces on which the form (|x| - |y|) / 2 vanishes. That form is a sum of
    planes, so they are built up one plane at a time, together with a dual basis.
    """
    bases = duals = np.zeros((1, 0), np.uint32)
    earlier = 0
    for k in range(n - 1):
        # The form vanishes on these two, pairs them, and keeps them apart from earlier planes.
        first = (1 + (1 << n)) << k
        earlier ^= first
        second = (1 << k | 1 << n - 1) ^ earlier

        def append(rows: Any, last: Any) -> Any:
            return np.column_stack([rows, np.broadcast_to(last, len(rows))]).astype(np.uint32)

        more = [(append(bases, first), append(duals, second))]
        for chosen in map(np.array, itertools.product((False, True), repeat=k)):
            last = second ^ np.bitwise_xor.reduce(duals * chosen.astype(bool), -1)
            more.append((append(bases ^ chosen.astype(int) * first, last), append(duals, first)))
        bases, duals = map(np.concatenate, zip(*more, strict=True))
    return bases


def haar_mean(sizes: Iterable[int], invariant: Invariant) -> Fraction:
    """The exact mean of Z, for parties of these `sizes` and an `invariant` of up to 3 replicas.

    Stabilizer states are a 3-design, so it is that of Haar-random states:
    Σ_π Π_a d_a^cycles(σ_a π) / (d (d + 1) … (d + n - 1)), with d_a = 2^sizes[a] and d = Π_a d_a.

    >>> js.ensembles.haar_mean([1, 1], js.invariants.renyi(2))
    Fraction(4, 5)
    """
    counts = _as_sizes(sizes, invariant)
    if (replicas := invariant.num_replicas) > _MAX_DESIGN_ORDER:
        raise InputError(
            f"stabilizer states match Haar means up to {_MAX_DESIGN_ORDER} replicas, "
            f"but {invariant} has {replicas}"
        )
    total = 0
    for other in itertools.permutations(range(replicas)):
        cycles = [count_components(Invariant([row, other])) for row in invariant.permutations]
        total += 1 << sum(size * count for size, count in zip(counts, cycles, strict=True))
    return Fraction(total, math.prod(2 ** sum(counts) + k for k in range(replicas)))
