"""The Rényi multi-entropy, and its genuine part.

Each value is an exact integer divided once, so an eager call gives the nearest float64.
"""

import itertools
import math
import numbers
from fractions import Fraction
from typing import Any

import numpy as np
from jax import Array

from jaxstab import invariants
from jaxstab.base.checks import as_array, as_count, broadcast_batches, first_index, is_traced
from jaxstab.base.types import AnyArray, ArrayLike, Shape
from jaxstab.engines.evaluate import evaluate
from jaxstab.engines.result import InvariantValue
from jaxstab.errors import InputError
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.exact import float_library, weighted_sum
from jaxstab.runtime.programs import program
from jaxstab.states.partition import Partition, check_partition
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.cuts import bipartition_entropies
from jaxstab.subgroups.decomposition import decompose
from jaxstab.subgroups.entangled import entangled_part

# For each pair of four parties, the three labels that result from merging it.
_MERGES = np.array(
    [np.insert(np.arange(3), b, a) for a, b in itertools.combinations(range(4), 2)], np.int32
)


def multi_entropy(
    state: StabilizerState, partition: Partition, n: ArrayLike | Fraction, normalized: bool = False
) -> AnyArray:
    """E_n = log2 Z / (1 - n), divided by n^(q-2) if `normalized`.

    For up to three parties, E_n = (n + 1) GHZ states + n Bell pairs, and n is any positive real or
    an array of them; n = 1 gives the limit. For more parties, n is an integer from 2.

    The batch axes broadcast, and give the result's shape. It is a NumPy float64, or JAX's
    default float when traced. Where Z = 0 it is inf, and where Z < 0 it is nan.

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> js.multi_entropy(ghz, js.Partition.from_sizes([1, 1, 1]), n=[1, 1.5, 3]).tolist()
    [2.0, 2.5, 4.0]
    """
    check_partition(state, partition)
    q = partition.num_parties
    if q > 3:
        n = _as_integer_index(n, q)
        z = evaluate(state, partition, invariants.multi_entropy(n, q))
        divisor = (n - 1) * (n ** (q - 2) if normalized else 1)
        return _where_positive(z, _floats(z.log2) / -float(divisor))

    n = as_real_index(n, state.shape, partition)
    ghz, bells = _count_pieces(state, partition.labels)
    if q < 3:
        floats = float_library(n, bells)
        return (floats.asarray(bells, float) + 0 * floats.asarray(n, float))[()]
    return from_pieces(ghz, bells, n, normalized)


def genuine_multi_entropy(
    state: StabilizerState,
    partition: Partition,
    n: ArrayLike | Fraction,
    a: float | Fraction | Array = 0,
) -> AnyArray:
    """The part of the normalised multi-entropy S that fewer parties cannot account for.

    q = 3:  S(A:B:C) - (S(A) + S(B) + S(C)) / 2, which is 1/n - 1/2 for each GHZ state.
    q = 4:  S(A:B:C:D) - Σ_6 S(AB:C:D) / 3 + Σ_4 S(ABC:D) / 3 - a I3.

    The number `a` may be a Fraction. For `n` and the result, see `multi_entropy`.

    >>> float(js.genuine_multi_entropy(js.models.ghz(3).state, js.Partition([[0], [1], [2]]), 4))
    -0.25
    """
    check_partition(state, partition)
    check_genuine(partition.num_parties, a)
    if partition.num_parties == 4:
        return _genuine_four(state, partition, _as_integer_index(n, 4), a)
    n = as_real_index(n, state.shape, partition)
    return genuine_from_pieces(_count_pieces(state, partition.labels)[0], n)


def check_genuine(num_parties: int, a: Any) -> None:
    if num_parties not in (3, 4):
        raise InputError(
            f"the genuine multi-entropy is for 3 or 4 parties, but the partition has {num_parties}"
        )
    if not (is_traced(a) or (isinstance(a, numbers.Real) and math.isfinite(a))):
        raise InputError(f"a must be a finite real number, got {a!r}")
    if num_parties == 3 and (is_traced(a) or a != 0):
        raise InputError("a weighs I3, which needs 4 parties, but the partition has 3")


def from_pieces(ghz: AnyArray, bells: AnyArray, n: AnyArray, normalized: bool) -> AnyArray:
    floats = float_library(n, ghz)
    ghz, bells, n = (floats.asarray(value, float) for value in (ghz, bells, n))
    return (((n + 1) * ghz + n * bells) / (n if normalized else 1))[()]


def genuine_from_pieces(ghz: AnyArray, n: AnyArray) -> AnyArray:
    floats = float_library(n, ghz)
    ghz, n = floats.asarray(ghz, float), floats.asarray(n, float)
    return ((2 * ghz - n * ghz) / (2 * n))[()]


@program
def merge_pairs(labels: Array) -> Array:
    """Labels of four parties, (..., V), to those of three, (..., 6, V), with each pair merged."""
    return xp.moveaxis(xp.asarray(_MERGES.T)[labels], -1, -2)


def genuine_denominator(n: int) -> int:
    return 3 * (n - 1) * n**2


def genuine_numerator(state: StabilizerState, partition: Partition, n: int) -> tuple[Any, Any]:
    """The genuine multi-entropy of four parties at a = 0 as an integer, and the sign of its Z."""
    z, counts, weights, _ = _genuine_terms(state, partition, n)
    bound = 24 * n**3 * state.num_qubits
    return weighted_sum(xp.stack(counts, -1), weights, bound, "the genuine multi-entropy"), z.sign


def _genuine_four(state: StabilizerState, partition: Partition, n: int, a: Any) -> AnyArray:
    z, counts, weights, i3 = _genuine_terms(state, partition, n)
    floats = float_library(z, a)
    numerator = sum(
        w * floats.asarray(count, float) for w, count in zip(weights, counts, strict=True)
    )
    denominator, i3 = genuine_denominator(n), floats.asarray(i3, float)
    top, bottom = a.as_integer_ratio() if isinstance(a, Fraction) else (a, 1)
    value = (float(bottom) * numerator - top * (denominator * i3)) / float(bottom * denominator)
    return _where_positive(z, value)


def _genuine_terms(
    state: StabilizerState, partition: Partition, n: int
) -> tuple[InvariantValue, list[AnyArray], list[int], AnyArray]:
    """Z; the counts and weights whose products add up to the numerator; and I3."""
    state, partition = entangled_part(state, partition)
    z = evaluate(state, partition, invariants.multi_entropy(n, 4))
    *counts, i3 = _count_lower_terms(state, partition)
    return z, [z.log2, *counts], [-3, (n - 1) * n**2, n - n**3], i3


@program
def _count_lower_terms(state: StabilizerState, partition: Partition) -> tuple[Array, Array, Array]:
    """Of four parties: Σ S(a) less the Bell pairs of all merges; their GHZ states; and I3."""
    merged = merge_pairs(partition.labels)
    ghz, bells = (n.sum(-1, dtype=xp.int32) for n in _count_pieces(state[..., None], merged))
    entropies = bipartition_entropies(state, partition)
    singles = entropies[..., 1] + entropies[..., 2] + entropies[..., 4] + entropies[..., 7]
    return singles - bells, ghz, 2 * singles - entropies.sum(-1, dtype=xp.int32)


@program
def _count_pieces(state: StabilizerState, labels: Array) -> tuple[Array, Array]:
    found = decompose(state, labels)
    return found.ghz, found.bell_ab + found.bell_bc + found.bell_ac


def _floats(integers: AnyArray) -> AnyArray:
    return float_library(integers).asarray(integers, float)


def _where_positive(z: InvariantValue, value: AnyArray) -> AnyArray:
    floats = float_library(value)
    sign = floats.asarray(z.sign)
    # Adding zero turns -0.0 into 0.0.
    return floats.where(sign > 0, value + 0.0, floats.where(sign == 0, np.inf, np.nan))[()]


def _as_integer_index(n: Any, num_parties: int) -> int:
    return as_count(n, f"n, for {num_parties} parties,", minimum=2)


def as_real_index(n: Any, batch: Shape, partition: Partition) -> AnyArray:
    index = as_array(float(n) if isinstance(n, numbers.Real) else n, "n")
    if index.dtype.kind not in "iuf":
        raise InputError(f"n must be real, got {index.dtype}")
    if not is_traced(index) and (bad := first_index(~(index > 0) | np.isinf(index))) is not None:
        raise InputError(f"n must be positive and finite, got {index[bad]}")
    broadcast_batches(state=batch, partition=partition.shape, n=index.shape)
    return index
