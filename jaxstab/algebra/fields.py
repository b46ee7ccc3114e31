"""GF(2^k), on the host. An element is an integer, whose bits are a polynomial's coefficients."""

import functools
import itertools
import random
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.polynomials import X, divide, gcd, remainder, times
from jaxstab.algebra.similarity import minimal_polynomial


class Field:
    """The smallest field of characteristic 2 that has `roots`, the n-th roots of unity, for odd n.

    >>> from jaxstab.algebra.fields import Field
    >>> field = Field(7)
    >>> field.degree, field.multiply(field.roots[3], field.roots[4])
    (3, 1)
    """

    def __init__(self, n: int) -> None:
        self._modulus = _cyclotomic_factor(n)
        self.degree = self._modulus.bit_length() - 1
        self.roots = self._powers(X, n)
        self.inverse = functools.cache(self._inverse)
        self._subfield_powers = functools.cache(self._find_subfield_powers)

    def multiply(self, *factors: int) -> int:
        product = 1
        for factor in factors:
            product = remainder(times(product, factor), self._modulus)
        return product

    def conjugates(self, elements: Sequence[int]) -> list[tuple[int, ...]]:
        """Their orbit under squaring. Its length is the degree of the subfield that they span."""
        orbit = [tuple(elements)]
        while (squares := tuple(self.multiply(e, e) for e in orbit[-1])) != orbit[0]:
            orbit.append(squares)
        return orbit

    def minimal_polynomial(self, element: int) -> int:
        """The irreducible polynomial over GF(2) that has this root."""
        multiples = [element]
        while len(multiples) < self.degree:
            multiples.append(remainder(multiples[-1] << 1, self._modulus))
        return minimal_polynomial(multiples, 1)

    def as_matrix(self, element: int, degree: int) -> NDArray[np.bool_]:
        """A symmetric d×d matrix over GF(2), linear in an element c of the subfield GF(2^d).

        Entry (i, j) is the lowest bit of c θ^i θ^j, for a generator θ. Replacing each entry of a
        matrix over the subfield by this block multiplies its rank by d.
        """
        bits = [self.multiply(element, power) & 1 for power in self._subfield_powers(degree)]
        return np.array(bits, bool)[np.add.outer(range(degree), range(degree))]

    def _inverse(self, element: int) -> int:
        (low, x), (high, y) = (element, 1), (self._modulus, 0)
        while low != 1:
            quotient, rest = divide(high, low)
            (low, x), (high, y) = (rest, y ^ times(quotient, x)), (low, x)
        return x

    def _powers(self, element: int, count: int) -> list[int]:
        return list(itertools.accumulate([element] * (count - 1), self.multiply, initial=1))

    def _find_subfield_powers(self, degree: int) -> list[int]:
        # Traces cover the subfield evenly, and at least half of it generates the whole.
        draws = random.Random(0)
        while True:
            trace = element = draws.getrandbits(self.degree)
            for step in range(1, self.degree):
                element = self.multiply(element, element)
                trace ^= 0 if step % degree else element
            if len(self.conjugates([trace])) == degree:
                return self._powers(trace, 2 * degree - 1)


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
