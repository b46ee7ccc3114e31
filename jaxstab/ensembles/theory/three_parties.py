"""The chance that a uniform state of three parties has so many GHZ states and Bell pairs.

The states with given counts are one orbit of the gates inside the parties. So their chance is in
inverse proportion to the number of such gates that fix one of them:

    |GL(g)| p^(g(g+1) + 2g Σb) Π_b |Sp(b)| Π_a |GL(u_a)| p^(u_a(u_a+1)/2 + 2 u_a S_a),

for g GHZ states, b Bell pairs between each two parties, and a party a with the entropy S_a and u_a
unentangled qudits.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import as_count, as_num_qubits
from jaxstab.errors import InputError

# The parties of each factor of such a state, in the order of the columns of `counts`.
FACTORS = [(0, 1, 2), (0, 1), (1, 2), (0, 2), (0,), (1,), (2,)]
# Counts that are so many bits less likely than the likeliest are far too rare for a float to show.
_RANGE_BITS = 1140
# Weights have so many bits, which is far more than a float shows.
_PRECISION_BITS = 128


class Law(NamedTuple):
    """Each row of `counts`, (cases, 7), has a chance in proportion to its weight."""

    counts: NDArray[np.int64]
    # Python's integers.
    weights: NDArray[Any]

    def probabilities(self, coefficients: Sequence[int]) -> dict[int, float]:
        """Of the sum of the counts with these coefficients, each rounded only once."""
        totals: dict[int, int] = {}
        values = self.counts.astype(object) @ np.array(coefficients, object)
        for value, weight in zip(values, self.weights, strict=True):
            totals[value] = totals.get(value, 0) + weight
        whole = sum(totals.values())
        return {value: chance for value in sorted(totals) if (chance := totals[value] / whole)}


@functools.lru_cache(maxsize=8)
def find_law(sizes: tuple[int, int, int], p: int) -> Law:
    """For parties of so many qudits, of a prime dimension p."""
    reach = int(_RANGE_BITS / math.log2(p)) + 1
    counts = _likely_counts(sizes, reach)
    ghz, bells, unentangled = counts[:, 0], counts[:, 1:4], counts[:, 4:]
    entropies = sizes - unentangled

    # |GL(k)| = p^(k²) Π_j (1 - p^-j), and |Sp(k)| = p^(2k² + k) Π_j (1 - p^-2j), for j = 1 … k.
    powers = (
        ghz * (2 * ghz + 1 + 2 * bells.sum(-1))
        + (bells * (2 * bells + 1)).sum(-1)
        + (unentangled * (3 * unentangled + 1 + 4 * entropies) // 2).sum(-1)
    )
    powers -= powers.min()
    counts, powers = counts[powers <= reach], powers[powers <= reach]
    bases = [p, *[p * p] * 3, *[p] * 3]
    products = math.prod(
        _inverse_products(base)[np.minimum(column, _PRECISION_BITS)]
        for base, column in zip(bases, counts.T, strict=True)
    )
    scales = p ** np.arange(reach + 1, dtype=object)
    return Law(counts, (products >> 6 * _PRECISION_BITS) * scales[reach - powers])


def _likely_counts(sizes: tuple[int, int, int], reach: int) -> NDArray[np.int64]:
    """Among them are all whose chance is more than about p^-reach."""
    ranges = []
    for size in sizes:
        # An entropy that is k below its most has a chance of about p^-k(k + gap).
        most, gap = min(size, sum(sizes) - size), abs(sum(sizes) - 2 * size)
        deficits = np.arange(min(most, math.isqrt(reach)) + 1)
        ranges.append(most - deficits[deficits * (deficits + gap) <= reach])
    # At given entropies, g GHZ states have a chance of about p^-g(g - 1)/2.
    numbers = np.arange(min(*sizes, math.isqrt(2 * reach) + 1) + 1)
    a, b, c, ghz = (axis.ravel() for axis in np.meshgrid(*ranges, numbers))
    twice_bells = np.stack([a + b - c, b + c - a, a + c - b], -1) - ghz[:, None]
    counts = np.column_stack([ghz, twice_bells // 2, sizes - np.stack([a, b, c], -1)])
    return counts[(twice_bells >= 0).all(-1) & (twice_bells[:, 0] % 2 == 0)].astype(np.int64)


@functools.cache
def _inverse_products(base: int) -> NDArray[Any]:
    """1 / Π_{j=1..k} (1 - base^-j) in fixed point, for each k up to where it stops changing."""
    powers = (base**j for j in range(1, _PRECISION_BITS + 1))
    found = itertools.accumulate(
        powers, lambda own, power: own * power // (power - 1), initial=1 << _PRECISION_BITS
    )
    return np.array(list(found), object)


def entropy_probabilities(size: int, rest: int, p: int) -> dict[int, float]:
    if abs(size - rest) > _RANGE_BITS:
        return {min(size, rest): 1.0}
    return find_law((size, rest, 0), p).probabilities([factor == (0, 1) for factor in FACTORS])


def entropy_distribution(num_qubits: int, size: int) -> dict[int, float]:
    """The probability of each entropy of `size` qubits, in a uniform state of `num_qubits`.

    The result maps entropies to probabilities, without those that are too small for a float.

    For sides of a and b qubits, they are fixed by
    P(S - 1) / P(S) = (4^S - 1) / (2^(2S - 1) (2^(a - S + 1) - 1) (2^(b - S + 1) - 1)).

    >>> js.ensembles.entropy_distribution(2, 1)
    {0: 0.6, 1: 0.4}
    """
    num_qubits, size = as_num_qubits(num_qubits), as_count(size, "size")
    if size > num_qubits:
        raise InputError(f"size is {size}, but there are only {num_qubits} qubits")
    return entropy_probabilities(size, num_qubits - size, 2)
