"""Polynomials over GF(2), on the host. Bit j of an integer is the coefficient of x^j."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

X = 0b10


def degree_of(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def times(a: int, b: int) -> int:
    product = 0
    while a:
        product, a = product ^ (a & -a) * b, a & (a - 1)
    return product


def power(base: int, exponent: int) -> int:
    if exponent == 0:
        return 1
    even_part = _square(power(base, exponent // 2))
    return times(base, even_part) if exponent % 2 else even_part


def divide(a: int, b: int) -> tuple[int, int]:
    """The quotient and the remainder."""
    quotient, length = 0, b.bit_length()
    while (shift := a.bit_length() - length) >= 0:
        quotient, a = quotient | 1 << shift, a ^ b << shift
    return quotient, a


def remainder(a: int, b: int) -> int:
    length = b.bit_length()
    while (shift := a.bit_length() - length) >= 0:
        a ^= b << shift
    return a


def gcd(a: int, b: int) -> int:
    while b:
        a, b = b, remainder(a, b)
    return a


def reverse(polynomial: int) -> int:
    """The polynomial whose roots are the inverses of this one's."""
    return int(f"{polynomial:b}"[::-1], 2)


def shift_by_one(polynomial: int) -> int:
    """f(x + 1)."""
    shifted = 0
    for coefficient in f"{polynomial:b}":
        shifted = shifted << 1 ^ shifted ^ int(coefficient)
    return shifted


def companion_matrix(polynomial: int) -> NDArray[np.bool_]:
    """Multiplication by x modulo the polynomial: row j is x^(j+1)."""
    degree = degree_of(polynomial)
    matrix = np.eye(degree, k=1, dtype=bool)
    matrix[-1] = [polynomial >> j & 1 for j in range(degree)]
    return matrix


def describe(polynomial: int) -> str:
    """Such as x^3 + x + 1."""
    exponents = [j for j in range(degree_of(polynomial), -1, -1) if polynomial >> j & 1]
    return " + ".join({0: "1", 1: "x"}.get(j, f"x^{j}") for j in exponents)


def factor(polynomial: int) -> Counter[int]:
    """The irreducible factors and their exponents, found without drawing random numbers."""
    exponents: Counter[int] = Counter()
    rest, degree, frobenius = polynomial, 0, X
    while degree_of(rest) >= 2 * (degree := degree + 1):
        # The factors of x^(2^d) + x are those whose degree divides d. The lower ones are gone.
        frobenius = remainder(_square(frobenius), rest)
        for prime in _split_equal_degrees(gcd(rest, frobenius ^ X), degree):
            while remainder(rest, prime) == 0:
                rest, _ = divide(rest, prime)
                exponents[prime] += 1
    if rest != 1:
        exponents[rest] += 1
    return exponents


def _split_equal_degrees(product: int, degree: int, start: int = 1) -> Iterator[int]:
    """The factors of a product of different irreducible polynomials, all of one degree.

    The trace of x^j is 0 or 1 at each root, and for some odd j it tells any two factors apart.
    """
    if degree_of(product) <= degree:
        yield from [product] if product != 1 else []
        return
    for exponent in range(start, 2 * degree, 2):
        trace, term = 0, 1 << exponent
        for _ in range(degree):
            trace, term = trace ^ term, remainder(_square(term), product)
        if (part := gcd(product, trace)) not in (1, product):
            yield from _split_equal_degrees(part, degree, exponent + 2)
            yield from _split_equal_degrees(divide(product, part)[0], degree, exponent + 2)
            return


def _square(polynomial: int) -> int:
    # Squaring doubles each exponent, and so does reading binary digits in base 4.
    return int(f"{polynomial:b}", 4)
