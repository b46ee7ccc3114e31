"""What a square matrix T is, up to a change of basis: its elementary divisors.

This runs on the host. Over GF(2) a vector is an integer, and a matrix is the list of its basis'
images. Other primes are left to FLINT.
"""

import functools
import itertools
import operator
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.polynomials import (
    degree_of,
    divide,
    factor,
    from_coefficients,
    power,
    remainder,
    times,
)

# The polynomial p^k, as the irreducible p and the exponent k.
PrimePower = tuple[int, int]
# Σ_j g_j(T) v_j = 0, as the polynomials g_j that are not zero, by j.
_Relation = dict[int, int]

_DIGITS_TO_BITS = bytes.maketrans(b"01", b"\0\1")


def elementary_divisors(images: Sequence[int], basis: Iterable[int]) -> Counter[PrimePower]:
    """How many companion matrices of each p^k add up to T, on the span of `basis`."""
    relations = list(_find_relations(images, basis))
    total: Counter[int] = Counter()
    for diagonal, count in Counter(row[j] for j, row in enumerate(relations)).items():
        total.update({prime: count * exponent for prime, exponent in factor(diagonal).items()})
    return Counter(
        (prime, exponent)
        for prime, most in total.items()
        for exponent in _exponents(relations, prime, most)
    )


def elementary_divisors_modulo(entries: NDArray[np.uint32], p: int) -> Counter[PrimePower]:
    """The same for a square matrix of residues."""
    # Most programs never need FLINT, so they do not wait for its import.
    import flint

    size, divisors = len(entries), Counter[PrimePower]()
    matrix = flint.nmod_mat(size, size, entries.ravel().tolist(), p)
    one, least = matrix**0, matrix.minpoly()
    for prime, total in matrix.charpoly().factor()[1]:
        name = from_coefficients(map(int, prime.coeffs()), p)
        if not (least % prime**2).is_zero():
            divisors[name, 1] = total
            continue
        # Each power of prime(T) has a smaller rank, by its degree for each block that is left.
        value = 0 * one
        for coefficient in reversed(prime.coeffs()):
            value = value * matrix + coefficient * one
        ranks, current = [size], one
        while len(ranks) == 1 or ranks[-1] < ranks[-2]:
            current *= value
            ranks.append(current.rank())
        for exponent, count in enumerate(np.diff(ranks, 2).tolist(), start=1):
            divisors[name, exponent] = count // prime.degree()
    return +divisors


def minimal_polynomial(images: Sequence[int], vector: int) -> int:
    """The f of least degree that has f(T) v = 0, for a vector that is not zero."""
    return next(_find_relations(images, [vector]))[0]


def _find_relations(images: Sequence[int], basis: Iterable[int]) -> Iterator[_Relation]:
    """For each new v_j, takes v_j, T v_j, T² v_j, … until one is a sum of those before it."""
    size, highest_first = len(images), images[::-1]
    # A row holds a vector above the record of which powers it is the sum of.
    record_bits = size + 1
    rows_by_length: dict[int, int] = {}
    starts: list[int] = []
    for vector in basis:
        start = len(rows_by_length)
        while True:
            row = vector << record_bits | 1 << len(rows_by_length)
            while other := rows_by_length.get(row.bit_length()):
                row ^= other
            if row.bit_length() <= record_bits:
                break
            rows_by_length[row.bit_length()] = row
            chosen = f"{vector:0{size}b}".encode().translate(_DIGITS_TO_BITS)
            vector = functools.reduce(operator.xor, itertools.compress(highest_first, chosen), 0)
        if len(rows_by_length) > start:
            starts.append(start)
            yield _split_record(row, starts)


def _split_record(record: int, starts: list[int]) -> _Relation:
    relation = {}
    for j in reversed(range(len(starts))):
        if polynomial := record >> starts[j]:
            relation[j] = polynomial
            record ^= polynomial << starts[j]
    return relation


def _exponents(relations: list[_Relation], prime: int, total: int) -> Iterator[int]:
    """The powers of a prime in the Smith form of the relations. They add up to `total`."""
    modulus = power(prime, total + 1)
    rows = [_reduced(row, modulus) for row in relations]
    for exponent in itertools.count():
        # Each entry that the prime does not divide is a pivot. It divides all that is left.
        left = []
        while rows:
            row = rows.pop()
            column = next((j for j, entry in row.items() if remainder(entry, prime)), None)
            if column is None:
                left.append(row)
                continue
            yield from [exponent] if exponent else []
            for others in (rows, left):
                others[:] = [_eliminate(other, row, column, modulus) for other in others]
        if not left:
            return
        modulus, _ = divide(modulus, prime)
        assert degree_of(modulus) > 0
        rows = [{j: divide(entry, prime)[0] for j, entry in row.items()} for row in left]


def _eliminate(row: _Relation, pivot_row: _Relation, column: int, modulus: int) -> _Relation:
    """Scaling the row by the pivot, which is a unit, spares finding its inverse."""
    if column not in row:
        return row
    combined = {j: times(pivot_row[column], entry) for j, entry in row.items()}
    for j, entry in pivot_row.items():
        combined[j] = combined.get(j, 0) ^ times(row[column], entry)
    return _reduced(combined, modulus)


def _reduced(row: _Relation, modulus: int) -> _Relation:
    return {j: rest for j, entry in row.items() if (rest := remainder(entry, modulus))}
