"""The Rényi multi-entropy, and its genuine part.

Each value is an exact integer divided once, so an eager call gives the nearest float64.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from jax import Array

from jaxstab import invariants
from jaxstab.base.checks import (
    as_array,
    as_count,
    broadcast_batches,
    first_index,
    in_batch,
    is_traced,
)
from jaxstab.base.types import AnyArray, ArrayLike
from jaxstab.errors import InputError, warn
from jaxstab.measures import multi_entropy_formulas as formulas
from jaxstab.measures.invariant import log_z
from jaxstab.measures.logarithms import ExactLog
from jaxstab.runtime.exact import float_library
from jaxstab.states.base import State, dimension_of
from jaxstab.states.partition import Partition
from jaxstab.states.problem import as_smaller_problem, describe_parties

GENUINE_PARTIES = range(3, 7)


def multi_entropy(
    state: State, partition: Partition, n: ArrayLike | Fraction, normalized: bool = False
) -> AnyArray:
    """E_n = log Z / (1 - n) of `state`, divided by n^(q-2) if `normalized`.

    q is the number of parties in `partition`.
    For up to three parties, E_n = (n + 1) GHZ states + n Bell pairs, and `n` is any positive real
    or an array of them; n = 1 gives the limit. Four parties take the same `n`. A whole n
    from 2 gives the exact value there, and any other the continuation in docs/four-parties.md. For
    more parties, and for qudits whose dimension is not prime, `n` is an integer from 2.

    The batch axes broadcast, and give the result's shape. It is in bits, or in units of log d: a
    NumPy float64, or JAX's default float when traced. Where Z = 0 it is inf, and where Z is
    negative or complex it is nan. An eager call then warns.

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> js.multi_entropy(ghz, js.Partition.from_sizes([1, 1, 1]), n=[1, 1.5, 3]).tolist()
    [2.0, 2.5, 4.0]
    """
    state, partition, pairs = as_smaller_problem(state, partition, "multi_entropy")
    q = partition.num_parties
    power = max(0, q - 2) if normalized else 0

    def from_z(n: int) -> ExactLog:
        log = log_z(state, partition, invariants.multi_entropy(n, q))
        return formulas.with_pairs(log / (1 - n), pairs, n, q) / n**power

    def from_pieces(pieces: Any, n: AnyArray) -> ExactLog:
        return formulas.with_pairs(pieces.multi_entropy(n), pairs, n, q) / n**power

    return _at_each_index(state, partition, n, from_z, from_pieces)


def genuine_multi_entropy(
    state: State,
    partition: Partition,
    n: ArrayLike | Fraction,
    a: float | Fraction | Array = 0,
) -> AnyArray:
    """The part of the normalised multi-entropy S of `state` that fewer parties cannot account for.

    q = 3:     S(A:B:C) - (S(A) + S(B) + S(C)) / 2, which is 1/n - 1/2 for each GHZ state.
    q = 4:     S(A:B:C:D) - Σ_6 S(AB:C:D) / 3 + Σ_4 S(ABC:D) / 3 - a I3.
    q = 5, 6:  Σ (-1)^(q-k) (k - 1)! S / (q - 1)!, over all ways to merge the parties into k.

    The number `a` may be a Fraction, and is for four parties alone. For `partition`, `n` and the
    result, see `multi_entropy`. It is also nan where some merge has no positive Z.

    >>> float(js.genuine_multi_entropy(js.models.ghz(3).state, js.Partition([[0], [1], [2]]), 4))
    -0.25
    """
    # Bell pairs add nothing to it.
    pure, whole, _ = as_smaller_problem(state, partition, "genuine_multi_entropy")
    _check_genuine(whole.num_parties, a, describe_parties(state, whole))

    def from_z(n: int) -> ExactLog:
        genuine, i3 = formulas.genuine_from_z(pure, whole, n)
        return genuine if i3 is None else genuine - a * i3

    def from_pieces(pieces: Any, n: AnyArray) -> ExactLog:
        return pieces.genuine(n) - a * pieces.i3 if whole.num_parties == 4 else pieces.genuine(n)

    return _at_each_index(pure, whole, n, from_z, from_pieces)


def _at_each_index(
    state: State,
    partition: Partition,
    n: Any,
    from_z: Callable[[int], ExactLog],
    from_pieces: Callable[[Any, AnyArray], ExactLog],
) -> AnyArray:
    """The sum over the state's pieces, unless those are unknown or the value from Z differs."""
    q = partition.num_parties
    if not formulas.has_known_pieces(state, q):
        return _where_positive(from_z(as_whole_index(n, state, q)))
    if q == 4 and isinstance(n, numbers.Integral) and int(n) > 1:
        return _where_positive(from_z(int(n)))
    index = _as_real_index(n, state, partition)
    whole = _whole_values(index) if q == 4 else []
    if whole and index.ndim == 0:
        return _where_positive(from_z(*whole))

    real_index = float_library(index).asarray(index, float)[()]
    value = from_pieces(formulas.count_all_pieces(state, partition), real_index).to_float()
    for each in whole:
        value = float_library(value).where(index == each, _where_positive(from_z(each)), value)
    return value[()]


def as_whole_index(n: Any, state: State, num_parties: int) -> int:
    reason = f"for {num_parties} parties" if num_parties > 4 else f"at d = {dimension_of(state)}"
    return as_count(n, f"n, {reason},", minimum=2)


def _whole_values(index: AnyArray) -> list[int]:
    if is_traced(index):
        raise InputError(
            "n cannot be traced for 4 parties, since each whole n has a program of its own; "
            "make it static"
        )
    return [int(n) for n in np.unique(index) if n > 1 and n % 1 == 0]


def _where_positive(log: ExactLog) -> AnyArray:
    value = log.to_float()
    floats = float_library(value)
    sign = floats.asarray(log.sign)
    if not is_traced(sign) and (first := first_index(sign <= 0)) is not None:
        warn(
            f"the multi-entropy is not finite for {np.sum(sign <= 0):,} of {sign.size:,} states"
            f"{in_batch(first)}: it is inf where Z = 0, and nan where Z is negative or complex. "
            "Leave those out with numpy.isfinite",
            RuntimeWarning,
        )
    return floats.where(sign > 0, value, floats.where(sign == 0, np.inf, np.nan))[()]


def _check_genuine(num_parties: int, a: Any, found: str) -> None:
    if num_parties not in GENUINE_PARTIES:
        raise InputError(f"the genuine multi-entropy is for 3 to 6 parties, but {found}")
    if not (is_traced(a) or (isinstance(a, numbers.Real) and math.isfinite(a))):
        raise InputError(f"a must be a finite real number, got {a!r}")
    if num_parties != 4 and (is_traced(a) or a != 0):
        raise InputError(f"a weighs I3, which needs 4 parties, but {found}")


def _as_real_index(n: Any, state: State, partition: Partition) -> AnyArray:
    index = as_array(float(n) if isinstance(n, numbers.Real) else n, "n")
    if index.dtype.kind not in "iuf":
        raise InputError(f"n must be real, got {index.dtype}")
    if not is_traced(index) and (bad := first_index(~(index > 0) | np.isinf(index))) is not None:
        raise InputError(f"n must be positive and finite, got {index[bad]}")
    broadcast_batches(state=state.shape, partition=partition.shape, n=index.shape)
    return index
