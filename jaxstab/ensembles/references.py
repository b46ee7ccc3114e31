"""What uniform stabilizer states give exactly, to compare samples with."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from jaxstab.base import limits
from jaxstab.base.checks import as_count, as_num_qubits
from jaxstab.errors import InputError
from jaxstab.invariants import Invariant, count_components
from jaxstab.invariants.invariant import check_parties

MAX_DESIGN_ORDER = 3
_NEGLIGIBLE_BITS = 60
_BELOW_EVERY_FLOAT = Fraction(1, 2**1100)


def entropy_distribution(num_qubits: int, size: int) -> dict[int, float]:
    """The probability of each entropy of `size` qubits, in a uniform state of `num_qubits`.

    The result maps entropies to probabilities, without those that are too small for a float.

    A state is a choice of the stabilizers inside each side, and of a symplectic map between what
    is left. For sides a and b, counting those gives
    P(S - 1) / P(S) = (4^S - 1) / (2^(2S - 1) (2^(a - S + 1) - 1) (2^(b - S + 1) - 1)).

    >>> js.ensembles.entropy_distribution(2, 1)
    {0: 0.6, 1: 0.4}
    """
    num_qubits, size = as_num_qubits(num_qubits), as_count(size, "size")
    if size > num_qubits:
        raise InputError(f"size is {size}, but there are only {num_qubits} qubits")
    sides = size, num_qubits - size
    weights = {(entropy := min(sides)): Fraction(1)}
    while entropy and weights[entropy] > _BELOW_EVERY_FLOAT:
        below = 2 ** (2 * entropy - 1) * math.prod(2 ** (side - entropy + 1) - 1 for side in sides)
        # These digits are far more than a float shows, and keep large sizes quick.
        ratio = Fraction(((4**entropy - 1) << 1200) // below, 1 << 1200)
        weights[entropy - 1] = weights[entropy] * ratio
        entropy -= 1
    total = sum(weights.values())
    return {s: chance for s in sorted(weights) if (chance := float(weights[s] / total))}


def page_curve(num_qubits: int) -> list[float]:
    """The mean entropy of the first k qubits of a uniform state, for k = 0 … V."""

    def mean(size: int) -> float:
        # So far from the middle, no float shows how little is missing.
        if num_qubits - 2 * size > _NEGLIGIBLE_BITS:
            return float(size)
        return math.fsum(s * chance for s, chance in entropy_distribution(num_qubits, size).items())

    half = [mean(size) for size in range(num_qubits // 2 + 1)]
    return [half[min(size, num_qubits - size)] for size in range(num_qubits + 1)]


def haar_mean(sizes: Iterable[int], invariant: Invariant) -> Fraction:
    """The exact mean of Z, for parties of these `sizes` and an `invariant` of up to 3 replicas.

    Stabilizer states are a 3-design, so it is that of Haar-random states:
    Σ_π Π_a d_a^cycles(σ_a π) / (d (d + 1) … (d + n - 1)), with d_a = 2^sizes[a] and d = Π_a d_a.

    >>> js.ensembles.haar_mean([1, 1], js.invariants.renyi(2))
    Fraction(4, 5)
    """
    if not np.iterable(sizes):
        raise InputError(f"expected a list of each party's size, got {sizes!r}")
    counts = [as_count(size, "a party's size", maximum=limits.QUBITS) for size in sizes]
    check_parties(invariant, len(counts), "sizes")
    if (replicas := invariant.num_replicas) > MAX_DESIGN_ORDER:
        raise InputError(
            f"stabilizer states match Haar means up to {MAX_DESIGN_ORDER} replicas, "
            f"but {invariant} has {replicas}"
        )
    total = 0
    for other in itertools.permutations(range(replicas)):
        cycles = [count_components(Invariant([row, other])) for row in invariant.permutations]
        total += 1 << sum(size * count for size, count in zip(counts, cycles, strict=True))
    return Fraction(total, math.prod(2 ** sum(counts) + k for k in range(replicas)))
