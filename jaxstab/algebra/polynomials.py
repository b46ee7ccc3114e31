"""Polynomials over GF(2), on the host. Bit j of an integer is the coefficient of x^j.

The functions that take a prime p serve GF(p) too, where digit j in base p is that coefficient.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

X = 0b10


def degree_of(polynomial: int, p: int = 2) -> int:
    return (polynomial.bit_length() if p == 2 else len(coefficients(polynomial, p))) - 1


def times(a: int, b: int) -> int:
    product = 0
    while a:
        product, a = product ^ (a & -a) * b, a & (a - 1)
    return product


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


def coefficients(polynomial: int, p: int) -> list[int]:
    """From the constant term up."""
    digits = []
    while polynomial:
        polynomial, digit = divmod(polynomial, p)
        digits.append(digit)
    return digits


def from_coefficients(digits: Iterable[int], p: int) -> int:
    polynomial = 0
    for digit in reversed(list(digits)):
        polynomial = polynomial * p + int(digit)
    return polynomial


def power(base: int, exponent: int, p: int = 2) -> int:
    if exponent == 0:
        return 1
    half = power(base, exponent // 2, p)
    square = _times_modulo(half, half, p)
    return _times_modulo(base, square, p) if exponent % 2 else square


def _times_modulo(a: int, b: int, p: int) -> int:
    if p == 2:
        return times(a, b)
    return from_coefficients(np.convolve(coefficients(a, p), coefficients(b, p)) % p, p)


def companion_matrix(polynomial: int, p: int = 2) -> NDArray[np.int32]:
    """Multiplication by x modulo a monic polynomial: row j is x^(j+1)."""
    *lower, _ = coefficients(polynomial, p)
    matrix = np.eye(len(lower), k=1, dtype=np.int32)
    matrix[-1] = np.negative(lower) % p
    return matrix


def describe(polynomial: int, p: int = 2) -> str:
    """Such as x^3 + 2x + 1."""
    terms = []
    for j, coefficient in enumerate(coefficients(polynomial, p)):
        variable = {0: "", 1: "x"}.get(j, f"x^{j}")
        if coefficient:
            terms.append(variable if coefficient == 1 and j else f"{coefficient}{variable}")
    return " + ".join(reversed(terms))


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
