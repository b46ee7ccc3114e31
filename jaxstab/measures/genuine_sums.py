"""The genuine multi-entropy at whole n, as an exact sum of logarithms over one denominator."""

import math
from fractions import Fraction
from typing import NamedTuple

from jax import Array

from jaxstab import invariants
from jaxstab.algebra.modular import factors_of, is_prime
from jaxstab.base.types import AnyArray
from jaxstab.measures.invariant import log_z
from jaxstab.measures.kinds import kind_of
from jaxstab.measures.kinds.reading import Logs, Reading
from jaxstab.pieces.chains import SINGLES_AND_PAIRS
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.exact import float_library, weighted_sum
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, dimension_of, size_of
from jaxstab.states.partition import Partition, merge_into


class GenuineSum(NamedTuple):
    """The genuine multi-entropy is Σ_k weights[k] terms[k] / denominator - a i3, if sign > 0."""

    weights: list[int]
    terms: list[Logs]
    denominator: int
    sign: AnyArray
    # Only four parties have it.
    i3: Logs | None = None


def genuine_sum(state: State, partition: Partition, n: int) -> GenuineSum:
    """Puts S = log Z / ((1 - n) n^(q-2)) into the definition, and clears the fractions."""
    kind, q = kind_of(state), partition.num_parties
    invariant = invariants.multi_entropy(n, q)
    if q == 4 and is_prime(dimension_of(state)):
        value, totals = kind.evaluate_with_totals(state, partition, invariant)
        z = kind.read(state, value)
        unit = _logs_per_unit(z, n, q)
        # Three parties have log Z = (1 - n) ((n + 1) GHZ states + n Bell pairs).
        weights = [-3, -(n + 1) * unit // n, -unit, unit]
        terms = [z.logs, (totals.ghz,), (totals.bells,), (totals.entropies,)]
        return GenuineSum(weights, terms, 3 * unit, z.sign, (totals.i3,))

    state, partition = kind.shrink(state, partition)
    z = log_z(state, partition, invariant)
    unit = _logs_per_unit(z, n, q)
    if q > 4:
        return _sum_over_merges(state, partition, n, z)
    singles, i3 = _entropy_terms(state, partition)
    if q == 3:
        return GenuineSum([-2, -unit], [z.logs, singles], 2 * unit, z.sign)
    merged, _ = _log_z_of_merges(state, partition, n, blocks=3)
    return GenuineSum([-3, n, unit], [z.logs, merged, singles], 3 * unit, z.sign, i3)


def read_genuine_sum(state: State, partition: Partition, n: int) -> Reading:
    """At a = 0, in integers."""
    found, d = genuine_sum(state, partition, n), dimension_of(state)
    highest_power = max(factor.power for factor in factors_of(d))
    # No S exceeds the number of qubits, and the coefficients of either sign add up to less than 5.
    bound = 5 * found.denominator * highest_power * size_of(state)

    def numerator(*terms: AnyArray) -> AnyArray:
        return weighted_sum(_stack(terms), found.weights, bound, "the genuine multi-entropy")

    logs = tuple(map(numerator, *found.terms))
    return Reading(logs, d, Fraction(1, found.denominator), found.sign)


def _sum_over_merges(state: State, partition: Partition, n: int, z: Reading) -> GenuineSum:
    """Each way to merge q parties into k has the coefficient (-1)^(q-k) (k - 1)! / (q - 1)!."""
    q, sign = partition.num_parties, z.sign
    weights, terms = [-math.factorial(q - 1)], [z.logs]
    for k in range(q - 1, 1, -1):
        logs, are_positive = _log_z_of_merges(state, partition, n, blocks=k)
        weights.append(-math.factorial(k - 1) * (-n) ** (q - k))
        terms.append(logs)
        sign = float_library(sign, are_positive).where(are_positive, sign, -1)
    return GenuineSum(weights, terms, math.factorial(q - 1) * _logs_per_unit(z, n, q), sign)


def _log_z_of_merges(
    state: State, partition: Partition, n: int, blocks: int
) -> tuple[Logs, AnyArray]:
    """The sum of log Z over all ways to merge the parties, and whether each of those Z is > 0."""
    merged = merge_into(partition, blocks=blocks)
    z = log_z(state[..., None], merged, invariants.multi_entropy(n, blocks))
    ones = [1] * merged.shape[-1]
    highest_power = max(factor.power for factor in factors_of(z.d))
    bound = len(ones) * n ** (blocks - 1) * highest_power * size_of(state)
    logs = tuple(weighted_sum(exponents, ones, bound, "a sum of log Z") for exponents in z.logs)
    return logs, _all_positive(z.sign)


def _logs_per_unit(z: Reading, n: int, q: int) -> int:
    """The logs of Z that make one unit of entropy in S."""
    return int((n - 1) * n ** (q - 2) / z.scale)


def _stack(terms: tuple[AnyArray, ...]) -> AnyArray:
    """JAX would narrow an exponent that has moved to NumPy because it is past int32."""
    return float_library(terms).stack(terms, -1)


@program
def _all_positive(signs: Array) -> Array:
    return (signs > 0).all(-1)


@program
def _entropy_terms(state: State, partition: Partition) -> tuple[Logs, Logs]:
    """Σ_a S(a) over three or four parties; and I3, which is 0 for three."""
    q = partition.num_parties
    subsets = SINGLES_AND_PAIRS if q == 4 else SINGLES_AND_PAIRS[:3]
    logs = kind_of(state).cut_entropies(state, partition.labels, subsets, q)
    singles = tuple(entropies[..., :q].sum(-1, dtype=xp.int32) for entropies in logs)
    # Among three parties, a pair has the entropy of the party that it leaves out.
    pairs = tuple(entropies[..., -3:].sum(-1, dtype=xp.int32) for entropies in logs)
    return singles, tuple(map(xp.subtract, singles, pairs))
