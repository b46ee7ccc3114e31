"""Linear algebra over Z_d, which is the product of rings Z_m for the prime powers m of d.

Matrices are uint32, with one batch axis. No modulus is past 2^15, so a residue and two products of
residues fit in a word.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.bits.matrices import keep_rows, place_rows
from jaxstab.errors import InputError
from jaxstab.kernels import dispatch
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.batching import batched

MATRIX = "uint32[rows, columns]"


class Factor(NamedTuple):
    prime: int
    power: int

    @property
    def modulus(self) -> int:
        return self.prime**self.power


def as_dimension(d: Any) -> int:
    return as_count(d, "the dimension d", minimum=2, maximum=limits.DIMENSION)


@functools.cache
def factors_of(d: int) -> tuple[Factor, ...]:
    """In increasing order of their primes."""
    found = []
    for prime in range(2, d + 1):
        power = 0
        while d % prime == 0:
            d, power = d // prime, power + 1
        if power:
            found.append(Factor(prime, power))
    return tuple(found)


def is_prime(d: int) -> bool:
    return factors_of(d)[0].prime == d


def require_prime(d: int, task: str) -> None:
    if not is_prime(d):
        raise InputError(
            f"{task} needs a prime d, but {d} is a multiple of {factors_of(d)[0].prime}"
        )


def combine(residues: Sequence[Any], d: int) -> Array:
    """The Chinese remainder theorem: the numbers modulo d with these residues for each factor."""
    total: Any = 0
    for part, factor in zip(residues, factors_of(d), strict=True):
        rest = d // factor.modulus
        total = (total + part * np.uint32(rest * pow(rest, -1, factor.modulus))) % np.uint32(d)
    return total


def negative(residues: Array, modulus: int) -> Array:
    return (np.uint32(modulus) - residues) % np.uint32(modulus)


@batched(matrices=MATRIX)
def eliminate(matrices: Array, *, modulus: int) -> tuple[Array, Array]:
    """Forward elimination. Gives the reduced matrices, and the column of each row's pivot.

    A row's pivot is its first invertible entry, which is scaled to 1. The row then clears that
    column from all rows that have no pivot yet. A row without a pivot gets the number `columns`.
    """
    return dispatch.run("eliminate_modulo", matrices, _inverses(modulus))


@batched(forms=MATRIX)
def split_form(forms: Array, *, modulus: int) -> tuple[Array, Array]:
    """Split invertible blocks [[a, b], [b, c]] off symmetric matrices, by changes of variables.

    If a variable's diagonal entry a is invertible, it goes alone, as the block (a, 0, 1).
    Otherwise it goes with the first variable that an invertible entry b joins it to. Gives the
    matrices that are left, which have no invertible entry, and for each variable the block
    (a, b, c) that it began, or zeros: (..., rows, 3).
    """
    return dispatch.run("split_form_modulo", forms, _inverses(modulus))


def reduce_rows(matrices: Array, modulus: int) -> tuple[Array, Array]:
    """As `eliminate`, with each pivot column cleared from every other row."""
    forwards, _ = eliminate(matrices, modulus=modulus)
    backwards, pivots = eliminate(forwards[:, ::-1], modulus=modulus)
    return backwards[:, ::-1], pivots[:, ::-1]


@batched(matrices=MATRIX)
def span_and_complement(matrices: Array, *, modulus: int) -> tuple[Array, Array]:
    """Square matrices whose rows span the same free module, and its orthogonal complement.

    The first has each reduced row in the place of its pivot. So it is a projection P, and the rows
    of 1 - Pᵀ span the complement. They stand exactly where P has no row.
    """
    size = matrices.shape[-1]
    span = place_rows(*reduce_rows(matrices, modulus), size)
    complement = xp.eye(size, dtype=xp.uint32) + negative(span.swapaxes(1, 2), modulus)
    return span, complement % np.uint32(modulus)


def row_exponents(matrices: Array, factor: Factor) -> Array:
    """An int32 for each row, such that the rows span prime^(their sum) vectors.

    The rows whose exponent is not zero span them all, and no fewer rows do.
    """
    exponents: Any = 0
    for power in range(factor.power, 0, -1):
        matrices, pivots = eliminate(matrices, modulus=factor.prime**power)
        found = pivots < matrices.shape[-1]
        exponents = exponents + power * found.astype(xp.int32)
        # The other rows are multiples of the prime, so divide it out and go round again.
        matrices = keep_rows(matrices, ~found) // np.uint32(factor.prime)
    return exponents


@functools.lru_cache(maxsize=64)
def _inverses(modulus: int) -> Any:
    units = np.gcd(np.arange(modulus), modulus) == 1
    return np.array([[pow(a, -1, modulus) if units[a] else 0 for a in range(modulus)]], np.uint32)
