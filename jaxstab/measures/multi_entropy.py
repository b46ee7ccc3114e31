"""The Rényi multi-entropy, and its genuine part.

Each value is an exact integer divided once, so an eager call gives the nearest float64.
"""

import itertools
import math
import numbers
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxstab import invariants
from jaxstab.base.checks import as_array, as_count, broadcast_batches, first_index, is_traced
from jaxstab.base.types import AnyArray, ArrayLike
from jaxstab.errors import InputError
from jaxstab.kernels.modular import factors_of, is_prime
from jaxstab.kinds import kind_of
from jaxstab.kinds.reading import Logs, Reading, in_units_of_log_d
from jaxstab.measures.invariant import log_z
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.exact import float_library, weighted_sum
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, dimension_of, size_of
from jaxstab.states.partition import Partition, check_fit

# For each pair of four parties, the three labels that result from merging that pair.
_MERGES = np.array(
    [np.insert(np.arange(3), b, a) for a, b in itertools.combinations(range(4), 2)], np.int32
)
# Sets of parties, as bits: each party alone, and then party 0 with each other party.
_SINGLES, _PAIRS = [0b0001, 0b0010, 0b0100, 0b1000], [0b0011, 0b0101, 0b1001]


def multi_entropy(
    state: State, partition: Partition, n: ArrayLike | Fraction, normalized: bool = False
) -> AnyArray:
    """E_n = log Z / (1 - n) of `state`, divided by n^(q-2) if `normalized`.

    q is the number of parties in `partition`.
    For up to three parties, E_n = (n + 1) GHZ states + n Bell pairs, and `n` is any positive real
    or an array of them; n = 1 gives the limit. For more parties, or for qudits whose dimension is
    not prime, `n` is an integer from 2.

    The batch axes broadcast, and give the result's shape. It is in bits, or in units of log d: a
    NumPy float64, or JAX's default float when traced. Where Z = 0 it is inf, and where Z is
    negative or complex it is nan.

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> js.multi_entropy(ghz, js.Partition.from_sizes([1, 1, 1]), n=[1, 1.5, 3]).tolist()
    [2.0, 2.5, 4.0]
    """
    check_fit(state, partition)
    q = partition.num_parties
    if has_pieces(state, partition):
        ghz, bells, n = _pieces_and_index(state, partition, n)
        if q < 3:
            # The value does not depend on n, but takes its batch axes.
            return (bells + 0 * n)[()]
        return (((n + 1) * ghz + n * bells) / (n if normalized else 1))[()]

    n = _as_integer_index(n, state, q)
    z = log_z(state, partition, invariants.multi_entropy(n, q))
    divisor = (1 - n) * (n ** (q - 2) if normalized else 1) / z.scale
    return _where_positive(z.sign, in_units_of_log_d(z.logs, z.d, divisor))


def genuine_multi_entropy(
    state: State,
    partition: Partition,
    n: ArrayLike | Fraction,
    a: float | Fraction | Array = 0,
) -> AnyArray:
    """The part of the normalised multi-entropy S of `state` that fewer parties cannot account for.

    q = 3:  S(A:B:C) - (S(A) + S(B) + S(C)) / 2, which is 1/n - 1/2 for each GHZ state.
    q = 4:  S(A:B:C:D) - Σ_6 S(AB:C:D) / 3 + Σ_4 S(ABC:D) / 3 - a I3.

    The number `a` may be a Fraction. For `partition`, `n` and the result, see `multi_entropy`.

    >>> float(js.genuine_multi_entropy(js.models.ghz(3).state, js.Partition([[0], [1], [2]]), 4))
    -0.25
    """
    check_fit(state, partition)
    _check_genuine(partition.num_parties, a)
    if has_pieces(state, partition):
        ghz, _, n = _pieces_and_index(state, partition, n)
        return ((2 * ghz - n * ghz) / (2 * n))[()]

    found = _genuine_sum(state, partition, _as_integer_index(n, state, partition.num_parties))
    floats = float_library(found.terms, a)
    # Over a common denominator, so that a rational `a` still leaves one division.
    a_top, a_bottom = a.as_integer_ratio() if isinstance(a, Fraction) else (a, 1)

    def numerator(i3: AnyArray, *terms: AnyArray) -> AnyArray:
        total = sum(w * floats.asarray(t, float) for w, t in zip(found.weights, terms, strict=True))
        return float(a_bottom) * total - a_top * (found.denominator * floats.asarray(i3, float))

    logs = tuple(map(numerator, found.i3, *found.terms))
    value = in_units_of_log_d(logs, dimension_of(state), a_bottom * found.denominator)
    return _where_positive(found.sign, value)


def has_pieces(state: State, partition: Partition) -> bool:
    """Whether the state is sure to be GHZ states and Bell pairs, up to gates inside parties."""
    return partition.num_parties <= 3 and is_prime(dimension_of(state))


def exact_genuine_multi_entropy(state: State, partition: Partition, n: int) -> Reading:
    """At a = 0, in integers, for a state that need not have pieces."""
    found, d = _genuine_sum(state, partition, n), dimension_of(state)
    highest_power = max(factor.power for factor in factors_of(d))
    bound = 8 * n * found.denominator * highest_power * size_of(state)

    def numerator(*terms: AnyArray) -> AnyArray:
        return weighted_sum(xp.stack(terms, -1), found.weights, bound, "the genuine multi-entropy")

    return Reading(
        tuple(map(numerator, *found.terms)), d, Fraction(1, found.denominator), found.sign
    )


class _GenuineSum(NamedTuple):
    """The genuine multi-entropy is Σ_k weights[k] terms[k] / denominator - a i3, if sign > 0."""

    weights: list[int]
    terms: list[Logs]
    denominator: int
    i3: Logs
    sign: AnyArray


def _genuine_sum(state: State, partition: Partition, n: int) -> _GenuineSum:
    """Puts S = log Z / ((1 - n) n^(q-2)) into the definition, and clears the fractions."""
    q = partition.num_parties
    state, partition = kind_of(state).entangled_part(state, partition)
    z = log_z(state, partition, invariants.multi_entropy(n, q))
    # The logs of Z that make one unit of entropy in S.
    per_unit = int((n - 1) * n ** (q - 2) / z.scale)
    if q == 3:
        singles, i3 = _entropy_terms(state, partition)
        return _GenuineSum([-2, -per_unit], [z.logs, singles], 2 * per_unit, i3, z.sign)

    if is_prime(z.d):
        # Three parties have log Z = (1 - n) ((n + 1) GHZ states + n Bell pairs).
        ghz, bells, singles, i3 = _pieces_of_merges(state, partition)
        weights = [-3, -(n + 1) * per_unit // n, -per_unit, per_unit]
        return _GenuineSum(weights, [z.logs, (ghz,), (bells,), singles], 3 * per_unit, i3, z.sign)
    merged = log_z(state[..., None], _merge_pairs(partition), invariants.multi_entropy(n, 3))
    singles, i3 = _entropy_terms(state, partition)
    terms = [z.logs, _sum_last_axis(merged.logs), singles]
    return _GenuineSum([-3, n, per_unit], terms, 3 * per_unit, i3, z.sign)


@program
def _pieces_of_merges(state: State, partition: Partition) -> tuple[Array, Array, Logs, Logs]:
    """The GHZ states and the Bell pairs of all six merges; and then `_entropy_terms`."""
    ghz, bells = _sum_last_axis(_count_pieces(state[..., None], _merge_pairs(partition).labels))
    return ghz, bells, *_entropy_terms(state, partition)


@program
def _entropy_terms(state: State, partition: Partition) -> tuple[Logs, Logs]:
    """Σ_a S(a) over three or four parties; and I3, which is 0 for three."""
    q = partition.num_parties
    subsets = np.array(_SINGLES + _PAIRS if q == 4 else _SINGLES[:3], np.int32)
    logs = kind_of(state).cut_entropies(state, partition.labels, subsets, q)
    singles = _sum_last_axis(tuple(entropies[..., :q] for entropies in logs))
    # Among three parties, a pair has the entropy of the party that it leaves out.
    pairs = _sum_last_axis(tuple(entropies[..., -3:] for entropies in logs))
    return singles, tuple(map(xp.subtract, singles, pairs))


@program
def _merge_pairs(partition: Partition) -> Partition:
    """Four parties as three, in the six ways that merge a pair, along a new last batch axis."""
    labels = xp.moveaxis(xp.asarray(_MERGES.T)[partition.labels], -1, -2)
    return Partition.tree_unflatten(3, (labels,))


@program
def _sum_last_axis(logs: Logs) -> Logs:
    return tuple(exponents.sum(-1, dtype=exponents.dtype) for exponents in logs)


def _pieces_and_index(state: State, partition: Partition, n: Any) -> list[AnyArray]:
    """The number of GHZ states, the number of Bell pairs, and n, all as floats."""
    n = _as_real_index(n, state, partition)
    ghz, bells = _count_pieces(state, partition.labels)
    floats = float_library(n, ghz)
    return [floats.asarray(value, float) for value in (ghz, bells, n)]


@program
def _count_pieces(state: State, labels: Array) -> tuple[Array, Array]:
    found = kind_of(state).decompose(state, labels)
    return found.ghz, found.bell_ab + found.bell_bc + found.bell_ac


def _where_positive(sign: AnyArray, value: AnyArray) -> AnyArray:
    floats = float_library(value)
    sign = floats.asarray(sign)
    # Adding zero turns -0.0 into 0.0.
    return floats.where(sign > 0, value + 0.0, floats.where(sign == 0, np.inf, np.nan))[()]


def _check_genuine(num_parties: int, a: Any) -> None:
    if num_parties not in (3, 4):
        raise InputError(
            f"the genuine multi-entropy is for 3 or 4 parties, but the partition has {num_parties}"
        )
    if not (is_traced(a) or (isinstance(a, numbers.Real) and math.isfinite(a))):
        raise InputError(f"a must be a finite real number, got {a!r}")
    if num_parties == 3 and (is_traced(a) or a != 0):
        raise InputError("a weighs I3, which needs 4 parties, but the partition has 3")


def _as_integer_index(n: Any, state: State, num_parties: int) -> int:
    reason = f"for {num_parties} parties" if num_parties > 3 else f"at d = {dimension_of(state)}"
    return as_count(n, f"n, {reason},", minimum=2)


def _as_real_index(n: Any, state: State, partition: Partition) -> AnyArray:
    index = as_array(float(n) if isinstance(n, numbers.Real) else n, "n")
    if index.dtype.kind not in "iuf":
        raise InputError(f"n must be real, got {index.dtype}")
    if not is_traced(index) and (bad := first_index(~(index > 0) | np.isinf(index))) is not None:
        raise InputError(f"n must be positive and finite, got {index[bad]}")
    broadcast_batches(state=state.shape, partition=partition.shape, n=index.shape)
    return index
