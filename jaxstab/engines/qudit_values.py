"""The exact value of a multi-invariant of qudits, from its factor for each prime."""

from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxstab.algebra.modular import factors_of
from jaxstab.base.checks import is_traced
from jaxstab.base.types import AnyArray
from jaxstab.engines.result import InvariantValue
from jaxstab.graphs.overlaps import TURNS
from jaxstab.runtime.batch import Batch
from jaxstab.runtime.exact import float_library, widen
from jaxstab.runtime.paths import xp
from jaxstab.runtime.programs import program, run_on_host


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class QuditValue(Batch):
    """Z = e^(iπ phase / 4) Π_k primes[k]^(exponents[..., k] / 2), unless it is `zero`.

    `phase`, from 0 to 7, and `exponents` are int32, and are 0 where `zero` is true. Where the
    exponents could pass int32, an eager call gives them as a wider NumPy array.
    """

    zero: Array
    phase: Array
    exponents: Array
    primes: tuple[int, ...] = field(metadata={"static": True})

    @property
    def value(self) -> AnyArray:
        """As a NumPy complex128, or as JAX's default complex type when traced. It may underflow."""
        floats = float_library(self)
        sizes = floats.asarray(self.primes, float) ** (floats.asarray(self.exponents, float) / 2)
        turns = floats.asarray(TURNS)[floats.asarray(self.phase)]
        return floats.where(floats.asarray(self.zero), 0, turns * sizes.prod(-1))[()]


def multiply_parts(values: list[InvariantValue | QuditValue], d: int, bound: int) -> QuditValue:
    """Z from its factor for each prime p of d. No exponent of |Z|² is larger than `bound`.

    A shortcut gives a real factor as it does for qubits, where `log2` then has the base p.
    """
    primes = tuple(factor.prime for factor in factors_of(d))
    if bound < 2**31:
        return _multiply(values, primes=primes)
    wide = [_with_wide_exponents(value, bound) for value in values]
    if is_traced(wide):
        return _multiply(wide, primes=primes)
    # JAX would narrow them again.
    return run_on_host(_multiply, jax.tree.map(np.asarray, wide), primes=primes)


def _with_wide_exponents(value: Any, bound: int) -> Any:
    name = "log2" if isinstance(value, InvariantValue) else "exponents"
    return replace(value, **{name: widen(getattr(value, name), bound, "an exponent of |Z|²")})


@program
def _multiply(values: list[Any], *, primes: tuple[int, ...]) -> QuditValue:
    zeros, phases, exponents = (
        xp.stack(part, -1) for part in zip(*map(_as_fields, values), strict=True)
    )
    is_zero = zeros.any(-1)
    phase = xp.where(is_zero, 0, phases.sum(-1, dtype=xp.int32) % 8)
    return QuditValue(is_zero, phase, xp.where(is_zero[..., None], 0, exponents), primes)


def _as_fields(value: Any) -> tuple[Array, Array, Array]:
    if isinstance(value, QuditValue):
        return value.zero, value.phase, value.exponents[..., 0]
    return value.sign == 0, (value.sign < 0) * np.int32(4), 2 * value.log2
