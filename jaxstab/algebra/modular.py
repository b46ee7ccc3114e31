"""Linear algebra over Z_d, which is the product of rings Z_m for the prime powers m of d."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra.interface import Algebra, Words
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.bits.matrices import keep_rows
from jaxstab.bits.words import pad_axis
from jaxstab.errors import InputError
from jaxstab.runtime.paths import on_cpu, on_host, scan, xp, zeros_from

# Ctrl-C cannot interrupt a product in NumPy, so a large one is taken so many rows at a time.
_BAND_ROWS = 512
_LARGEST_IN_FLOATS = 1024


@dataclass(frozen=True)
class Residues(Algebra):
    """The integers modulo a prime power, one in each word. With a power of 1 that is GF(p)."""

    prime: int
    power: int = 1

    cost = 8

    @property
    def modulus(self) -> int:
        return self.prime**self.power

    def row_exponents(self, matrices: Array) -> Array:
        """An int32 for each row, such that the rows span prime^(their sum) vectors."""
        exponents: Any = 0
        for power in range(self.power, 0, -1):
            matrices, pivots = kernels.eliminate_modulo(matrices, modulus=self.prime**power)
            found = pivots < matrices.shape[-1]
            exponents = exponents + power * found.astype(xp.int32)
            # The other rows are multiples of the prime, so divide it out and go round again.
            matrices = keep_rows(matrices, ~found) // np.uint32(self.prime)
        return exponents

    def rank(self, matrices: Array) -> Array:
        return self.row_exponents(matrices).sum(-1, dtype=xp.int32)

    def spanning_rows(self, matrices: Array) -> Array:
        return self.row_exponents(matrices) > 0

    def reduce_rows(self, matrices: Array) -> tuple[Array, Array]:
        forwards = self.eliminate(matrices)
        backwards, pivots = kernels.eliminate_modulo(forwards[:, ::-1], modulus=self.modulus)
        return backwards[:, ::-1], pivots[:, ::-1]

    def eliminate(self, matrices: Array) -> Array:
        return kernels.eliminate_modulo(matrices, modulus=self.modulus)[0]

    def first_columns(self, matrices: Array) -> Array:
        width = matrices.shape[-1]
        return xp.where(matrices != 0, xp.arange(width, dtype=xp.int32), width).min(-1)

    def multiply(self, left: Array, right: Array) -> Array:
        if on_host():
            return multiply_on_host(left, right, self.modulus).astype(np.uint32)
        # On a CPU, XLA multiplies floats far sooner than integers. Each holds so many products.
        in_floats = on_cpu() and self.modulus <= _LARGEST_IN_FLOATS
        dtype, most = (np.float32, 2**24) if in_floats else (np.uint32, 2**32)
        inner = left.shape[-1]
        terms = min(inner, (most - self.modulus) // (self.modulus - 1) ** 2)
        length = inner + -inner % terms
        lefts = pad_axis(left, -1, length).reshape(*left.shape[:-1], -1, terms)
        rights = pad_axis(right, -2, length).reshape(*right.shape[:-2], -1, terms, right.shape[-1])

        def add_terms(sums: Array, pair: tuple[Array, Array]) -> tuple[Array, None]:
            products = xp.matmul(*(own.astype(dtype) for own in pair), precision="highest")
            return (sums + products.astype(np.uint32)) % np.uint32(self.modulus), None

        zeros = zeros_from(left[..., :1] + right[..., :1, :])
        return scan(add_terms, zeros, (xp.moveaxis(lefts, -2, 0), xp.moveaxis(rights, -3, 0)))[0]

    def transpose(self, matrices: Array, width: int) -> Array:
        return matrices.swapaxes(-1, -2)

    def subtract(self, left: Array, right: Array) -> Array:
        # A negative difference wraps, and is then the larger of the two.
        return xp.minimum(left - right, left - right + np.uint32(self.modulus))

    def negative(self, matrices: Array) -> Array:
        return self.subtract(xp.zeros((), np.uint32), matrices)

    def scale_rows(self, matrices: Array, factors: Array) -> Array:
        return matrices * factors[..., None] % np.uint32(self.modulus)

    def identity(self, size: int) -> Array:
        return xp.eye(size, dtype=xp.uint32)

    def column_mask(self, wanted: Array) -> Array:
        return wanted * ~np.uint32(0)

    def count_bytes(self, rows: int, columns: int) -> int:
        return 4 * rows * columns

    def store(self, entries: NDArray[Any]) -> Words:
        return (entries % np.int32(self.modulus)).astype(np.uint32)

    def read(self, words: Words, width: int) -> Words:
        return words

    def pair_up(self, form: Words, rows: Words) -> tuple[Words, Words]:
        modulus, count = self.modulus, len(form)
        both, pairs = np.hstack([form, rows]).astype(np.int32), []
        for row in range(count):
            if not (partners := np.flatnonzero(both[row, :count] % self.prime)).size:
                continue
            first = both[row].copy()
            second = both[partners[0]] * pow(int(first[partners[0]]), -1, modulus) % modulus
            touched = np.flatnonzero(first[:count] | second[:count])
            change = np.outer(second[touched], first) - np.outer(first[touched], second)
            both[touched] = (both[touched] + change) % modulus
            pairs.append([first[count:], second[count:]])
        found = np.array(pairs, np.uint32).reshape(count // 2, 2, rows.shape[1])
        return found[:, 0], found[:, 1]


def multiply_on_host(left: Any, right: Any, d: int) -> Any:
    """The product modulo any d, as integers. The sums are small enough for floats to be exact."""
    is_small = left.shape[-1] * d**2 < 2**24
    floats, integers = (np.float32, np.int32) if is_small else (np.float64, np.int64)
    bands = np.array_split(left.astype(floats), 1 + left.shape[-2] // _BAND_ROWS, axis=-2)
    right = right.astype(floats)
    sums = np.concatenate([(band @ right).astype(integers) for band in bands], axis=-2)
    # NumPy divides by one number several times as fast as it takes a remainder.
    return sums - sums // d * d


def as_dimension(d: Any) -> int:
    return as_count(d, "the dimension d", minimum=2, maximum=limits.DIMENSION)


@functools.cache
def factors_of(d: int) -> tuple[Residues, ...]:
    """In increasing order of their primes."""
    found = []
    for prime in range(2, d + 1):
        power = 0
        while d % prime == 0:
            d, power = d // prime, power + 1
        if power:
            found.append(Residues(prime, power))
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
