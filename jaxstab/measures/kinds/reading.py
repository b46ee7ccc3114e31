"""Exact logarithms, in the one form that serves every dimension d.

An entropy or a log |Z| is the logarithm of a product of powers of the primes of d. It is held as
the exponents, so that sums and differences stay exact until the one division at the end.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import jax
import numpy as np

from jaxstab.algebra.modular import factors_of
from jaxstab.base.types import AnyArray
from jaxstab.runtime.exact import float_library

# Σ_p logs[p] log p, with one array for each prime p of d. For qubits that is one array, in bits.
Logs = tuple[Any, ...]


def in_units_of_log_d(logs: Logs, d: int, divisor: float | Fraction = 1) -> AnyArray:
    """Σ_p logs[p] log p / (divisor log d). Where that is rational, it is rounded only once."""
    floats, factors = float_library(logs), factors_of(d)
    first, *others = (
        floats.asarray(exponents, float) / float(divisor * factor.power)
        for exponents, factor in zip(logs, factors, strict=True)
    )
    # The value is an average of those, weighted by each factor's share of log d. Written as
    # differences from the first, it is exactly the first where all are equal.
    value = first
    for other, factor in zip(others, factors[1:], strict=True):
        value = value + (other - first) * math.log(factor.modulus, d)
    return value[()]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Reading:
    """What a measure found for each state of a batch: `scale` × `logs`, in units of log d."""

    logs: Logs
    d: int = field(default=2, metadata={"static": True})
    scale: Fraction = field(default=Fraction(1), metadata={"static": True})
    # If the measure takes the logarithm of some Z: 1 where Z > 0, 0 where Z = 0, and else -1.
    sign: Any = None
    # If `logs` are those of |Z| alone: Z itself, as `evaluate` gives it.
    z: Any = None

    @property
    def step(self) -> Fraction:
        """The value is this times `numbers()`."""
        return self.scale / factors_of(self.d)[0].power

    def numbers(self) -> AnyArray:
        """The value in steps, on the host. It is a whole number wherever the value is rational."""
        if len(self.logs) == 1:
            return np.asarray(self.logs[0])
        power = factors_of(self.d)[0].power
        scaled = tuple(power * np.asarray(exponents, float) for exponents in self.logs)
        return np.asarray(in_units_of_log_d(scaled, self.d))

    def signs(self) -> AnyArray:
        """On the host. A measure that has no Z has the sign 1."""
        return np.ones(np.shape(self.logs[0]), int) if self.sign is None else np.asarray(self.sign)
