"""GF(p^k), on the host. An element is an integer, whose digits are a polynomial's coefficients."""

import functools
import itertools
import math
import random
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra import polynomials
from jaxstab.algebra.polynomials import (
    coefficients,
    divide,
    from_coefficients,
    gcd,
    remainder,
    times,
)
from jaxstab.algebra.similarity import minimal_polynomial


class Field(ABC):
    """The smallest field of characteristic p that has `roots`, the n-th roots of unity.

    >>> from jaxstab.algebra.fields import field_with_roots
    >>> field = field_with_roots(7, 2)
    >>> field.degree, field.multiply(field.roots[3], field.roots[4])
    (3, 1)
    """

    def __init__(self, n: int, p: int, degree: int, root: int) -> None:
        self.p, self.degree = p, degree
        self.roots = self._powers(root, n)
        self.inverse = functools.cache(self._inverse)
        self._subfield_powers = functools.cache(self._find_subfield_powers)

    @abstractmethod
    def add(self, a: int, b: int) -> int: ...

    @abstractmethod
    def subtract(self, a: int, b: int) -> int: ...

    @abstractmethod
    def multiply(self, *factors: int) -> int: ...

    @abstractmethod
    def _inverse(self, element: int) -> int: ...

    @abstractmethod
    def _frobenius(self, element: int) -> int:
        """Its p-th power."""

    @abstractmethod
    def minimal_polynomial(self, element: int) -> int:
        """The monic irreducible polynomial over GF(p) that has this root."""

    @abstractmethod
    def inverting_roots(self, polynomial: int) -> int:
        """The monic polynomial that has the root 1 / x for each root x of this one."""

    @abstractmethod
    def reflecting_roots(self, polynomial: int) -> int:
        """The same for 1 - x."""

    def conjugates(self, elements: Sequence[int]) -> list[tuple[int, ...]]:
        """Their orbit under p-th powers. Its length is the degree of their subfield."""
        orbit = [tuple(elements)]
        while (powers := tuple(map(self._frobenius, orbit[-1]))) != orbit[0]:
            orbit.append(powers)
        return orbit

    def as_matrix(self, element: int, degree: int) -> NDArray[np.int16]:
        """A symmetric d×d matrix over GF(p), linear in an element c of the subfield GF(p^d).

        Entry (i, j) is the lowest digit of c θ^i θ^j, for a generator θ. Replacing each entry of a
        matrix over the subfield by this block multiplies its rank by d.
        """
        digits = [self.multiply(element, power) % self.p for power in self._subfield_powers(degree)]
        return np.array(digits, np.int16)[np.add.outer(range(degree), range(degree))]

    def _powers(self, element: int, count: int) -> list[int]:
        return list(itertools.accumulate([element] * (count - 1), self.multiply, initial=1))

    def _find_subfield_powers(self, degree: int) -> list[int]:
        # Traces cover the subfield evenly, and at least half of it generates the whole.
        draws = random.Random(0)
        while True:
            trace = element = draws.randrange(self.p**self.degree)
            for step in range(1, self.degree):
                element = self._frobenius(element)
                trace = trace if step % degree else self.add(trace, element)
            if len(self.conjugates([trace])) == degree:
                return self._powers(trace, 2 * degree - 1)


def field_with_roots(n: int, p: int) -> Field:
    """For an n that is no multiple of p."""
    return _BinaryField(n) if p == 2 else _OddField(n, p)


class _BinaryField(Field):
    """Python's integers add and shift such polynomials themselves."""

    def __init__(self, n: int) -> None:
        self._modulus = _cyclotomic_factor(n)
        super().__init__(n, 2, polynomials.degree_of(self._modulus), polynomials.X)

    def add(self, a: int, b: int) -> int:
        return a ^ b

    subtract = add

    def multiply(self, *factors: int) -> int:
        product = 1
        for factor in factors:
            product = remainder(times(product, factor), self._modulus)
        return product

    def _inverse(self, element: int) -> int:
        (low, x), (high, y) = (element, 1), (self._modulus, 0)
        while low != 1:
            quotient, rest = divide(high, low)
            (low, x), (high, y) = (rest, y ^ times(quotient, x)), (low, x)
        return x

    def _frobenius(self, element: int) -> int:
        return self.multiply(element, element)

    def minimal_polynomial(self, element: int) -> int:
        multiples = [element]
        while len(multiples) < self.degree:
            multiples.append(remainder(multiples[-1] << 1, self._modulus))
        return minimal_polynomial(multiples, 1)

    def inverting_roots(self, polynomial: int) -> int:
        return int(f"{polynomial:b}"[::-1], 2)

    def reflecting_roots(self, polynomial: int) -> int:
        shifted = 0
        for coefficient in f"{polynomial:b}":
            shifted = shifted << 1 ^ shifted ^ int(coefficient)
        return shifted


class _OddField(Field):
    """FLINT does the arithmetic."""

    def __init__(self, n: int, p: int) -> None:
        # Most programs never need FLINT, so they do not wait for its import.
        import flint

        self.p, self._flint = p, flint
        cyclotomic = flint.nmod_poly(flint.fmpz_poly.cyclotomic(n), p)
        self._modulus = min((factor for factor, _ in cyclotomic.factor()[1]), key=self._as_integer)
        root = self._as_integer(self._as_flint(p) % self._modulus)
        super().__init__(n, p, self._modulus.degree(), root)

    def add(self, a: int, b: int) -> int:
        return self._as_integer(self._as_flint(a) + self._as_flint(b))

    def subtract(self, a: int, b: int) -> int:
        return self._as_integer(self._as_flint(a) - self._as_flint(b))

    def multiply(self, *factors: int) -> int:
        return self._as_integer(math.prod(map(self._as_flint, factors)) % self._modulus)

    def _inverse(self, element: int) -> int:
        _, inverse, _ = self._as_flint(element).xgcd(self._modulus)
        return self._as_integer(inverse)

    def _frobenius(self, element: int) -> int:
        return self._as_integer(pow(self._as_flint(element), self.p, self._modulus))

    def minimal_polynomial(self, element: int) -> int:
        """It is the shortest recurrence of the constant terms of the element's powers."""
        base, power, terms = self._as_flint(element), self._as_flint(1), []
        for _ in range(2 * self.degree):
            terms.append(int(power[0]))
            power = power * base % self._modulus
        recurrence = self._flint.fmpz_mod_poly_ctx(self.p).minpoly(terms)
        return self._as_integer(recurrence)

    def inverting_roots(self, polynomial: int) -> int:
        return self._as_monic(self._as_flint(polynomial).reverse())

    def reflecting_roots(self, polynomial: int) -> int:
        return self._as_monic(self._as_flint(polynomial)(1 - self._as_flint(self.p)))

    def _as_flint(self, polynomial: int) -> Any:
        return self._flint.nmod_poly(coefficients(polynomial, self.p), self.p)

    def _as_integer(self, polynomial: Any) -> int:
        return from_coefficients(polynomial.coeffs(), self.p)

    def _as_monic(self, polynomial: Any) -> int:
        return self._as_integer(polynomial * polynomial.leading_coefficient() ** -1)


def _cyclotomic_factor(n: int) -> int:
    """An irreducible factor of the n-th cyclotomic polynomial."""
    factor = 1 << n | 1
    for divisor in range(1, n):
        if n % divisor == 0:
            factor, _ = divide(factor, gcd(factor, 1 << divisor | 1))
    # These sums are 0 or 1 at each root, and together tell apart roots that are not conjugate.
    for start in range(1, n):
        exponents = {start * pow(2, k, n) % n for k in range(n)}
        if (part := gcd(factor, sum(1 << e for e in exponents))) != 1:
            factor = part
    return factor
