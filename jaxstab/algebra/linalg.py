"""Linear algebra over GF(2), on packed bits."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra.interface import Algebra, Words
from jaxstab.algebra.sparse.elimination import take_pairs
from jaxstab.base.types import AnyArray
from jaxstab.bits.matrices import MATRIX, below_diagonal, identity, take_rows
from jaxstab.bits.words import (
    as_width,
    as_words,
    first_set_bit,
    num_words,
    pack,
    packed_bytes,
    prefix_mask,
    unpack,
)
from jaxstab.errors import InputError
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import keep_small, xp
from jaxstab.runtime.programs import program, run_on_host


class Bits(Algebra):
    """GF(2), with 32 entries in each word."""

    prime, power, cost = 2, 1, 1

    def rank(self, matrices: Array) -> Array:
        return kernels.rank(matrices)

    def spanning_rows(self, matrices: Array) -> Array:
        return self.eliminate(matrices).any(-1)

    def reduce_rows(self, matrices: Array) -> tuple[Array, Array]:
        reduced = kernels.reduce_rows(matrices)
        return reduced, first_set_bit(reduced)

    def eliminate(self, matrices: Array) -> Array:
        return kernels.reduce_rows(matrices)

    def first_columns(self, matrices: Array) -> Array:
        return first_set_bit(matrices)

    def multiply(self, left: Array, right: Array) -> Array:
        return kernels.multiply(left, right)

    def transpose(self, matrices: Array, width: int) -> Array:
        return kernels.transpose(matrices, width=width)

    def subtract(self, left: Array, right: Array) -> Array:
        return left ^ right

    def negative(self, matrices: Array) -> Array:
        return matrices

    def scale_rows(self, matrices: Array, factors: Array) -> Array:
        return matrices * factors[..., None]

    def identity(self, size: int) -> Array:
        return identity(size)

    def column_mask(self, wanted: Array) -> Array:
        return pack(wanted)

    def count_bytes(self, rows: int, columns: int) -> int:
        return packed_bytes(rows, columns)

    def store(self, entries: NDArray[Any]) -> Words:
        return run_on_host(pack, entries if entries.dtype == bool else entries % 2 == 1)

    def read(self, words: Words, width: int) -> NDArray[np.uint8]:
        return run_on_host(unpack, words, width)

    def pair_up(self, form: Words, rows: Words) -> tuple[Words, Words]:
        pairs = np.concatenate(list(take_pairs(np.hstack([form, rows]))))[..., form.shape[-1] :]
        return pairs[:, 0], pairs[:, 1]


BITS = Bits()


class ReducedForm(NamedTuple):
    """Σ_x (-1)^Q(x) = sign · 2^(n - rank / 2). The sign is 0 exactly where `zero` is true."""

    rank: Array
    sign: Array
    zero: Array


def rank(words: AnyArray) -> Array:
    """The rank over GF(2): (..., rows, words) to int32 (...).

    >>> int(js.gf2.rank(js.gf2.pack([[1, 1, 0], [0, 1, 1], [1, 0, 1]])))
    2
    """
    return _rank(as_words(words, ndim=2))


def echelon(words: AnyArray) -> Array:
    """The reduced row echelon form, zero rows last: (..., rows, words) to the same shape.

    >>> matrix = js.gf2.pack([[0, 1, 1], [0, 1, 1], [1, 1, 0]])
    >>> js.gf2.unpack(js.gf2.echelon(matrix), 3).tolist()
    [[1, 0, 1], [0, 1, 1], [0, 0, 0]]
    """
    return _echelon(as_words(words, ndim=2))


def null_space(words: AnyArray, width: int) -> Array:
    """A basis of {x : M x = 0}, where M is the first `width` columns.

    Shapes: (..., rows, words) to (..., width, ceil(width / 32)). The first width - rank rows
    are the basis, and the rest are zero.

    >>> basis = js.gf2.null_space(js.gf2.pack([[1, 1, 0], [0, 1, 1]]), 3)
    >>> js.gf2.unpack(basis, 3).tolist()
    [[1, 1, 1], [0, 0, 0], [0, 0, 0]]
    """
    words = as_words(words, ndim=2)
    return _null_space(words, width=as_width(width, words))


def reduce_quadratic_form(words: AnyArray) -> ReducedForm:
    """Reduce Q(x) = Σ_{i ≤ j} M_ij x_i x_j, so that Σ_x (-1)^Q(x) = sign · 2^(n - rank / 2).

    Shapes: (..., n, ceil(n / 32)) to (...). Entries below the diagonal are ignored, so M may be
    symmetric or upper triangular. The rank is that of the bilinear form, and is even.

    `words` holds the rows of M, as from `pack`.

    >>> rank, sign, zero = js.gf2.reduce_quadratic_form(js.gf2.pack([[1, 1], [0, 1]]))
    >>> int(rank), int(sign), bool(zero)
    (2, -1, False)
    """
    words = as_words(words, ndim=2)
    *_, size, found = words.shape
    if found != num_words(size):
        raise InputError(
            f"a quadratic form must be square: {size} rows need {num_words(size)} words "
            f"each, got {found}"
        )
    return _reduce_quadratic_form(words)


@program
def _rank(matrices: Array) -> Array:
    *batch, rows, words = matrices.shape
    keep_small(math.prod(batch), 4 * rows * words)
    return kernels.rank(matrices)


@batched(matrices=MATRIX, largest=lambda rows, words: 4 * rows * words)
def _echelon(matrices: Array) -> Array:
    reduced, pivots = BITS.reduce_rows(matrices)
    return take_rows(reduced, xp.argsort(pivots))


@batched(matrices=MATRIX, largest=lambda rows, width: packed_bytes(max(rows, width), width))
def _null_space(matrices: Array, *, width: int) -> Array:
    used = num_words(width)
    return BITS.null_space(matrices[..., :used] & prefix_mask(width, used), width)


@batched(matrices=MATRIX, largest=lambda rows: packed_bytes(rows, rows))
def _reduce_quadratic_form(matrices: Array) -> ReducedForm:
    _, size, words = matrices.shape
    upper = matrices & ~below_diagonal(size) & prefix_mask(size, words)
    rank, sign = kernels.reduce_form(kernels.symmetrize(upper))
    return ReducedForm(rank, sign, sign == 0)
