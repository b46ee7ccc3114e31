"""The exact value of a multi-invariant."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.base.checks import is_traced
from jaxstab.base.ownership import detached
from jaxstab.base.types import AnyArray, Shape
from jaxstab.invariants import Invariant
from jaxstab.runtime.batch import Batch
from jaxstab.runtime.exact import weighted_sum
from jaxstab.runtime.paths import xp, zeros_from
from jaxstab.runtime.programs import program

_UNDERFLOW = -1100


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class InvariantValue(Batch):
    """Z = sign · 2^log2, exactly. Both are integer arrays of the batch's shape.

    `sign` is -1, 0 or 1, and `log2` is 0 where Z = 0. Where nV / 2 is past int32, an eager call
    gives `log2` as a wider NumPy array.
    """

    sign: Array
    log2: AnyArray

    def __post_init__(self) -> None:
        object.__setattr__(self, "sign", detached(self.sign))
        object.__setattr__(self, "log2", detached(self.log2))

    @property
    def value(self) -> AnyArray:
        """Z as a float, which underflows to 0 where `sign` and `log2` stay exact.

        It is a NumPy float64, down to 2^-1074. When traced it is JAX's default float, down to
        2^-126 in 32-bit mode.
        """
        if is_traced(self):
            return xp.ldexp(self.sign.astype(float), xp.maximum(self.log2, _UNDERFLOW))
        exponent = np.maximum(np.asarray(self.log2, np.float64), _UNDERFLOW).astype(np.int32)
        return np.ldexp(np.asarray(self.sign, np.float64), exponent)


def signed_value(sign: Array, log2: Array) -> InvariantValue:
    """Z = sign · 2^log2, with the exponent of a zero set to 0."""
    return InvariantValue(sign, xp.where(sign == 0, 0, log2))


def positive_value(
    counts: Array, costs: NDArray[Any], invariant: Invariant, num_qubits: int, halved: bool = False
) -> InvariantValue:
    """Z = 2^-Σ_k costs[..., k] counts[..., k], or the square root of that if `halved`.

    For a list, `costs` has a row for each invariant, and `invariant` is the largest. A qudit of
    dimension p^k counts as k qubits here.
    """
    # The exponent is half the rank of a big graph.
    bound = invariant.num_replicas * num_qubits // (1 if halved else 2)
    if fits_int32(bound, costs):
        return value_from_counts(counts, costs.astype(np.int32), halved=halved)
    log2 = weighted_sum(counts, -costs.T, bound, f"-log2 Z of {invariant} on {num_qubits} qubits")
    if halved:
        log2 = log2 // 2 if is_traced(log2) else np.asarray(log2 // 2)
    return InvariantValue(_ones(counts, shape=costs.shape[:-1]), log2)


def fits_int32(bound: int, costs: NDArray[Any]) -> bool:
    return max(bound, abs(costs).max()) < 2**31


@program
def value_from_counts(counts: Array, costs: Array, *, halved: bool) -> InvariantValue:
    """`positive_value`, where the exponent and the costs fit int32."""
    log2 = -(counts @ costs.T)
    return InvariantValue(xp.ones_like(log2), log2 // 2 if halved else log2)


@program
def _ones(counts: Array, *, shape: Shape) -> Array:
    return zeros_from(counts[(..., 0, *[None] * len(shape))]) + xp.ones(shape, xp.int32)
