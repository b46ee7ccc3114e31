"""Exact logarithms, in the one form that serves every dimension d.

An entropy or a log |Z| is the logarithm of a product of powers of the primes of d. It is held as
the exponents, so that sums and differences stay exact until the one division at the end.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import singledispatch
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxstab.algebra.modular import factors_of
from jaxstab.base.types import AnyArray, Logs
from jaxstab.engines.qudit_values import QuditValue
from jaxstab.runtime.exact import float_library, weighted_sum
from jaxstab.runtime.paths import xp
from jaxstab.runtime.programs import program, run_on_host


def in_units_of_log_d(logs: Logs, d: int, divisor: Any = 1) -> AnyArray:
    """Σ_p logs[p] log p / (divisor log d). Where that is rational, it is rounded only once."""
    floats, factors = float_library(logs), factors_of(d)
    first, *others = (
        floats.asarray(exponents, float) / (divisor * factor.power)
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


class Term(NamedTuple):
    """factor × weight × logs. Whole numbers go into the weight, and any others into the factor."""

    logs: Logs
    weight: Any = 1
    factor: Any = 1


@dataclass(frozen=True)
class ExactLog:
    """Σ terms / denominator, in units of log d. It has arithmetic, so formulas read as on paper.

    Arithmetic touches no array, and cancels no fraction. `to_float` and `read` then add the terms.
    """

    terms: tuple[Term, ...]
    d: int
    denominator: Any = 1
    # These are as in `Reading`.
    sign: Any = None
    z: Any = None

    # So that NumPy leaves `array * self` to this class.
    __array_ufunc__ = None

    @classmethod
    def of(cls, logs: Logs, d: int, sign: Any = None, z: Any = None) -> "ExactLog":
        return cls((Term(logs),), d, sign=sign, z=z)

    def __mul__(self, number: Any) -> "ExactLog":
        if not isinstance(number, int | Fraction):
            terms = tuple(Term(t.logs, t.weight, t.factor * number) for t in self.terms)
            return ExactLog(terms, self.d, self.denominator, self.sign, self.z)
        terms = self._weighted(number.numerator)
        return ExactLog(terms, self.d, self.denominator * number.denominator, self.sign, self.z)

    __rmul__ = __mul__

    def __truediv__(self, number: Any) -> "ExactLog":
        if isinstance(number, int | Fraction):
            return self * Fraction(1, number)
        return ExactLog(self.terms, self.d, self.denominator * number, self.sign, self.z)

    def __add__(self, other: "ExactLog") -> "ExactLog":
        """The sum has the sign of this Z, or -1 where the other has a Z that is not positive."""
        own, theirs = self.denominator, other.denominator
        if isinstance(own, int) and isinstance(theirs, int):
            shared = math.gcd(own, theirs)
            own, theirs = own // shared, theirs // shared
        sign = self.sign
        if other.sign is not None:
            library = float_library(sign, other.sign)
            sign = library.where(library.asarray(other.sign) > 0, sign, -1)
        terms = self._weighted(theirs) + other._weighted(own)
        return ExactLog(terms, self.d, self.denominator * theirs, sign)

    def __sub__(self, other: "ExactLog") -> "ExactLog":
        return self + -1 * other

    def _weighted(self, weight: Any) -> tuple[Term, ...]:
        return tuple(Term(t.logs, t.weight * weight, t.factor) for t in self.terms)

    @property
    def coefficients(self) -> list[Fraction]:
        """Of each term, if all are rational."""
        return [Fraction(term.weight, self.denominator) for term in self.terms]

    def to_float(self) -> AnyArray:
        """If all coefficients are rational, this is an exact integer that is divided once."""
        floats = float_library(self.terms, self.denominator)

        def real(number: Any) -> Any:
            return float(number) if isinstance(number, int) else floats.asarray(number, float)

        numerators = tuple(
            sum(real(t.factor) * (real(t.weight) * real(t.logs[prime])) for t in self.terms)
            for prime in range(len(factors_of(self.d)))
        )
        # Adding zero turns -0.0 into 0.0.
        return in_units_of_log_d(numerators, self.d, real(self.denominator)) + 0.0

    def read(self) -> Reading:
        """A single term, in steps of its coefficient."""
        (term,), (coefficient,) = self.terms, self.coefficients
        return Reading(term.logs, self.d, coefficient, self.sign, self.z)

    def read_in_steps(self, step: Fraction, most: Fraction | int, quantity: str) -> Reading:
        """As a whole number of steps. The value, which is that `quantity`, never exceeds `most`."""
        weights = [int(coefficient / step) for coefficient in self.coefficients]
        bound = int(most / step) * max(factor.power for factor in factors_of(self.d))
        # JAX would narrow an exponent that has moved to NumPy because it is past int32.
        stacks = (
            float_library(of_prime).stack(of_prime, -1)
            for of_prime in zip(*(term.logs for term in self.terms), strict=True)
        )
        logs = tuple(weighted_sum(stack, weights, bound, quantity) for stack in stacks)
        return Reading(logs, self.d, step, self.sign)


@singledispatch
def log_of(z: Any, d: int) -> ExactLog:
    """log |Z|, with the sign of Z, from what `evaluate` gives for a state of dimension d."""
    return ExactLog.of((z.log2,), d, z.sign, z)


@log_of.register(QuditValue)
def _log_of_qudit_value(z: QuditValue, d: int) -> ExactLog:
    # A program would narrow exponents that have moved to NumPy because they are past int32.
    is_wide = isinstance(z.exponents, np.ndarray)
    logs_of_square, sign = run_on_host(_logs_and_sign, z) if is_wide else _logs_and_sign(z)
    return ExactLog.of(logs_of_square, d, sign, z) / 2


@program
def _logs_and_sign(z: QuditValue) -> tuple[Logs, Array]:
    logs = tuple(z.exponents[..., k] for k in range(len(z.primes)))
    return logs, xp.where(z.zero, 0, xp.where(z.phase == 0, 1, -1)).astype(xp.int32)
