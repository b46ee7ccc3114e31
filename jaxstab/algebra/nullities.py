"""Σ weight · dim ker f(T)^k for a square matrix T, over many irreducible polynomials f.

Only an f that divides the characteristic polynomial of T adds anything. So all are tried as
divisors at once, and f(T) is formed only for the few that pass. For packed bits, a CPU has a kernel
for this.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.modular import Residues
from jaxstab.algebra.polynomials import coefficients
from jaxstab.algebra.similarity import PrimePower
from jaxstab.base.ownership import owned
from jaxstab.bits.matrices import MATRIX, keep_rows
from jaxstab.bits.words import unpack
from jaxstab.kernels import dispatch, trials
from jaxstab.kernels.records import Kernel, register
from jaxstab.runtime.batching import batched
from jaxstab.runtime.chunks import chunk_size, map_chunks
from jaxstab.runtime.paths import repeat_while, scan, take, xp, zeros_from


class Polynomials(NamedTuple):
    # Row j has the coefficient of x^j in every f. Each is scaled to have the constant term 1.
    table: Any
    # For each f, its exponent k, and then its weight in each sum.
    terms: Any


def list_polynomials(
    powers: Sequence[PrimePower], weights: NDArray[np.int64], algebra: Algebra, step: int = 1
) -> Polynomials:
    """From each f^k and its row of weights. No f may be x.

    The number of polynomials and their degree are padded with zeros, to a multiple of `step`.
    """
    columns = [coefficients(f, algebra.prime) for f, _ in powers]
    degree, count = (size + -size % step for size in (max(map(len, columns)) - 1, len(columns)))
    table = np.zeros((degree + 1, count), np.int32)
    terms = np.zeros((count, 1 + weights.shape[1]), np.uint32)
    for number, column in enumerate(columns):
        table[: len(column), number] = np.multiply(column, pow(column[0], -1, algebra.prime))
    terms[: len(powers)] = np.column_stack([[k for _, k in powers], weights])
    return Polynomials(owned(algebra.store(table)), owned(terms))


@batched(matrices=MATRIX)
def sum_nullities(matrices: Array, polynomials: Polynomials, *, algebra: Algebra = BITS) -> Array:
    """As uint32 (..., sums). The algebra must be a field."""
    arrays = matrices, polynomials.table[None], polynomials.terms[None]
    if algebra == BITS:
        return dispatch.run("sum_nullities", *arrays)
    return _in_chunks(algebra, *arrays)


def _in_chunks(algebra: Algebra, matrices: Array, table: Array, terms: Array) -> Array:
    largest = 4 * max(2 * matrices.shape[1] ** 2, table.shape[1] * terms.shape[1])
    chunk = chunk_size(3 * largest, largest)
    return map_chunks(partial(_sum_nullities, algebra), [matrices, table, terms], 1, chunk)


def _sum_nullities(algebra: Algebra, matrices: Array, table: Array, terms: Array) -> Array:
    field, size, count = Residues(algebra.prime), matrices.shape[1], terms.shape[1]
    entries = matrices
    if algebra == BITS:
        entries, table = (
            unpack(words, width).astype(np.uint32)
            for words, width in [(matrices, size), (table, count)]
        )

    def add_next(progress: tuple[Array, Array]) -> tuple[Array, Array]:
        divisors, totals = progress
        chosen, has_one = divisors.argmax(-1)[:, None, None], divisors.any(-1)
        f, own_terms = (
            keep_rows(take(rows, chosen, 1)[:, 0], has_one) for rows in (table.mT, terms)
        )
        value = _power(algebra, _evaluate(algebra, f, matrices), own_terms[:, 0])
        nullities = (size - algebra.rank(value)).astype(np.uint32)
        totals = totals + own_terms[:, 1:] * nullities[:, None]
        return divisors & (xp.arange(count) != chosen[:, 0]), totals

    divisors = _find_divisors(field, _characteristic_polynomial(field, entries), table)
    start = divisors, zeros_from(divisors[:, :1] + terms[:, 0, 1:])
    return repeat_while(lambda progress: progress[0].any(), add_next, start)[1]


def _characteristic_polynomial(field: Residues, matrices: Array) -> Array:
    """Its coefficients, up to a common factor.

    This takes v, v T, v T², … until one is a sum of those before it, and then goes on from a new v.
    Each row is [vector | polynomial]. A new v starts with the product of the polynomials so far.
    """
    size = matrices.shape[1]
    places = xp.arange(2 * size + 1)

    def add_row(progress: tuple[Array, Array], _: Array) -> tuple[tuple[Array, Array], None]:
        span, row = progress
        starts_anew = ~row[..., :size].any(-1, keepdims=True)
        first_free = xp.diagonal(span, 0, 1, 2).argmin(-1)[:, None, None]
        row, pivot = kernels.eliminate_modulo(
            row + (starts_anew & (places == first_free)), modulus=field.prime
        )
        # The span stays fully reduced, with each row in the place of its pivot.
        factors = field.negative(take(span, pivot[..., None], -1))
        factors = factors + (places[:size] == pivot)[..., None]
        span = xp.where(starts_anew & (places >= size), np.uint32(0), span)
        span = (span + factors * row) % np.uint32(field.prime)

        vector = field.multiply(row[..., :size], matrices)
        row = xp.concatenate([vector, xp.roll(row[..., size:], 1, -1)], -1)
        return (span, field.subtract(row, field.multiply(vector, span))), None

    span = xp.broadcast_to(zeros_from(matrices[..., :1]), (len(matrices), size, len(places)))
    (_, row), _ = scan(add_row, (span, span[:, :1] + (places == size)), places[:size])
    return row[:, 0, size:]


def _find_divisors(field: Residues, dividends: Array, table: Array) -> Array:
    """Divides by every f as a power series, and says which leave nothing."""

    def take_term(rests: Array, coefficient: Array) -> tuple[Array, None]:
        quotients = field.negative((rests[:, :1] + coefficient[:, None, None]) % prime)
        shifted = xp.concatenate([rests[:, 1:], xp.zeros_like(rests[:, :1])], 1)
        return (shifted + quotients * table[:, 1:]) % prime, None

    prime = np.uint32(field.prime)
    rests, _ = scan(take_term, zeros_from(dividends[:, :1, None] + table[:, 1:]), dividends.T)
    return ~rests.any(1) & (table[:, 0] == 1)


def _evaluate(algebra: Algebra, polynomials: Array, matrices: Array) -> Array:
    """-f(T), by Horner's rule from the highest degree in the batch."""

    def add_term(progress: tuple[Array, Array]) -> tuple[Array, Array]:
        degree, value = progress
        term = algebra.scale_rows(algebra.identity(matrices.shape[1]), polynomials[:, degree, None])
        return degree - 1, algebra.subtract(algebra.multiply(value, matrices), term)

    highest = xp.where(polynomials != 0, xp.arange(polynomials.shape[1]), 0).max()
    start = highest, zeros_from(matrices)
    return repeat_while(lambda progress: progress[0] >= 0, add_term, start)[1]


def _power(algebra: Algebra, matrices: Array, exponents: Array) -> Array:
    def multiply_once(progress: tuple[Array, Array]) -> tuple[Array, Array]:
        left, power = progress
        power = xp.where(left[:, None, None] > 1, algebra.multiply(power, matrices), power)
        return left - 1, power

    start = exponents.astype(np.int32), matrices
    return repeat_while(lambda progress: (progress[0] > 1).any(), multiply_once, start)[1]


register(
    Kernel(
        "sum_nullities",
        twin=partial(_in_chunks, BITS),
        results=lambda matrix, table, terms: [((terms[1] - 1,), np.uint32)],
        trial=trials.matrices_and_polynomials,
        races={"35 nullities, 64 x 64": (16, 64, 2)},
    )
)
