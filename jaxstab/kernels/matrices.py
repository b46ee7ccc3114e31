"""The kernels on packed matrices of bits, and their records. A user's arguments arrive checked."""

from functools import partial
from typing import Any

import chex
import numpy as np
from jax import Array

from jaxstab.bits.matrices import MATRIX, identity, keep_rows, take_rows
from jaxstab.bits.words import WORD_BITS, num_words, pack, pad_axis
from jaxstab.kernels import dispatch, trials
from jaxstab.kernels.portable import composed, forms, projections, rows
from jaxstab.kernels.portable import matrices as plain
from jaxstab.kernels.records import Kernel, register
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import count_ones, scan, xp

# From here on, the tables of `multiply` repay a transpose.
_LEAST_MULTIPLIED_ROWS = 256
# The results that a quadratic form has: its rank and its sign.
_RANK_AND_SIGN: list[Any] = [((2,), np.int32)]

_elimination = partial(Kernel, has_cuda=True, is_quick=True, twin_chunk=rows.chunk_in_cache)
register(
    _elimination(
        "rank",
        twin=rows.rank,
        results=lambda matrix: [((), np.int32)],
        trial=trials.ranked_matrices,
        races={
            "rank, 64 x 64": (4096, 64, 2),
            "rank, 256 x 256": (256, 256, 8),
            "rank, 1024 x 1024": (16, 1024, 32),
        },
    ),
    _elimination(
        "reduce_rows",
        twin=rows.reduce_rows,
        results=lambda matrix: [(matrix, np.uint32)],
        trial=trials.reduced_matrices,
        races={"row reduction, 128 x 256": (512, 128, 8)},
    ),
    _elimination(
        "reduce_form",
        twin=forms.reduce_form,
        results=lambda form: _RANK_AND_SIGN,
        trial=trials.forms,
        races={"quadratic form, 128": (1024, 128, 4), "quadratic form, 640": (32, 640, 20)},
    ),
    Kernel(
        "product_overlap",
        twin=projections.product_overlap,
        results=lambda graph, eigenstates: [((3,), np.int32)],
        trial=trials.graphs_and_eigenstates,
        races={"projections, 128": (256, 128, 4), "projections, 640": (16, 640, 20)},
        has_cuda=True,
        is_quick=True,
    ),
    # On a GPU, the twins of these two call the CUDA kernels above.
    Kernel(
        "masked_ranks",
        twin=composed.masked_ranks,
        results=lambda matrix, groups, masks: [(masks[:1], np.int32)],
        trial=trials.masked_matrices,
        races={"4 masked ranks, 64 x 64": (1024, 64, 2)},
    ),
    Kernel(
        "reduce_constrained_form",
        twin=composed.reduce_constrained_form,
        results=lambda form, constraints: _RANK_AND_SIGN,
        trial=trials.constrained_forms,
        races={"constrained form, 128": (256, 128, 4)},
        is_quick=True,
    ),
    Kernel(
        "transpose",
        twin=plain.transpose,
        results=lambda matrix: [((WORD_BITS * matrix[1], num_words(matrix[0])), np.uint32)],
        trial=trials.transposes,
        races={"transpose, 256 x 256": (1024, 256, 8)},
        is_quick=True,
    ),
    Kernel(
        "multiply",
        twin=plain.multiply,
        results=lambda left, right: [((left[0], right[1]), np.uint32)],
        trial=trials.products,
        races={"product, 256 x 256": (256, 256, 8)},
        is_quick=True,
    ),
)


@batched(matrices=MATRIX)
def rank(matrices: Array) -> Array:
    """The rank of each matrix, as int32 (...)."""
    return dispatch.run("rank", _not_empty(matrices))


@batched(matrices=MATRIX, groups="int[rows]", masks="uint32[copies, groups, words]")
def masked_ranks(matrices: Array, groups: Array, masks: Array, *, most_rows: int) -> Array:
    """The rank of each copy c, (..., copies), whose row u is matrices[u] & masks[c, groups[u]].

    In no copy may more than `most_rows` rows have a mask that is not zero.
    """
    arrays = matrices, groups.astype(xp.int32), masks
    return dispatch.run("masked_ranks", *arrays, most_rows=most_rows, eliminate=rank)


@batched(matrices=MATRIX)
def reduce_rows(matrices: Array) -> Array:
    """The rows of the reduced echelon form, each left where its pivot was found.

    A row comes out zero exactly if it is a sum of earlier rows.
    """
    *_, height, words = matrices.shape
    return dispatch.run("reduce_rows", _not_empty(matrices))[..., :height, :words]


def relations(matrices: Array) -> Array:
    """Packed choices of rows that sum to zero, (..., rows, ceil(rows / 32)).

    Those that are not zero are a basis, with one for each row that depends on earlier ones.
    """
    *batch, height, words = matrices.shape
    record = xp.broadcast_to(identity(height), (*batch, height, num_words(height)))
    sums, choices = xp.split(reduce_rows(xp.concatenate([matrices, record], -1)), [words], -1)
    return keep_rows(choices, ~sums.any(-1))


@batched(matrices=MATRIX)
def reduce_form(matrices: Array) -> tuple[Array, Array]:
    """Rank and sign, as int32 (...), of symmetric matrices with linear terms on the diagonal."""
    result = dispatch.run("reduce_form", _not_empty(matrices))
    return result[..., 0], result[..., 1]


@batched(matrices=MATRIX, constraints="uint32[multipliers, words]")
def reduce_constrained_form(matrices: Array, constraints: Array) -> tuple[Array, Array]:
    """`reduce_form` of Q(x) + yᵀ C x, for a form Q and constraints C of its width.

    Its rank is 2 rank(C) plus that of Q on the null space of C, and its sign is that one's.
    """
    arrays = fill_chunk(matrices, constraints)
    result = dispatch.run(
        "reduce_constrained_form", *arrays, eliminate=partial(dispatch.run, "reduce_form")
    )
    return result[..., 0], result[..., 1]


@batched(graphs=MATRIX, eigenstates="int[rows]")
def product_overlap(graphs: Array, eigenstates: Array) -> projections.Factor:
    """<e_0 e_1 …|G>, by the paper's projections. Each e_j is its index in `EIGENSTATES`."""
    graphs, _ = fill_chunk(graphs, eigenstates[:, :1].astype(xp.int32))
    result = dispatch.run("product_overlap", graphs, eigenstates.astype(xp.int32))
    return projections.Factor(result[..., 0] == 1, result[..., 1], result[..., 2])


@batched(matrices=MATRIX)
def transpose(matrices: Array, *, width: int) -> Array:
    """The packed transpose of matrices of `width` columns."""
    chex.assert_shape(matrices, (None, None, num_words(width)))
    flipped = dispatch.run("transpose", _not_empty(matrices))
    return flipped[:, :width, : num_words(matrices.shape[1])]


@batched(left=MATRIX, right="uint32[inner, right_words]")
def multiply(left: Array, right: Array) -> Array:
    """The product of packed matrices, where `right` has a row for each column of `left`."""
    chex.assert_shape(left, (None, None, num_words(right.shape[1])))
    return dispatch.run("multiply", left, right)


def take_columns(matrices: Array, columns: Array, width: int) -> Array:
    """Of matrices of `width` columns, those whose numbers are in `columns`, (batch, count)."""
    return transpose(take_rows(transpose(matrices, width=width), columns), width=matrices.shape[1])


def inner_products(left: Array, right: Array) -> Array:
    """left · rightᵀ: (..., m, words) and (..., n, words) to (..., m, ceil(n / 32))."""
    if min(left.shape[-2], right.shape[-2]) >= _LEAST_MULTIPLIED_ROWS:
        return multiply(left, transpose(right, width=WORD_BITS * right.shape[-1]))
    # With words first, each step reads contiguous memory. The loop keeps that memory at m × n.
    lefts, rights = xp.moveaxis(left, -1, 0)[..., None], xp.moveaxis(right, -1, 0)[..., None, :]
    sums, _ = scan(
        lambda sums, pair: (sums ^ (pair[0] & pair[1]), None),
        lefts[0] & rights[0],
        (lefts[1:], rights[1:]),
    )
    return pack(count_ones(sums) & 1 == 1)


def symmetrize(triangle: Array) -> Array:
    """The symmetric matrix that has the entries of a square triangular one."""
    return triangle | transpose(triangle, width=triangle.shape[-2])


def _not_empty(matrices: Array) -> Array:
    """Zero rows and columns change no result, and spare the kernels the empty case."""
    for axis in (-2, -1):
        matrices = pad_axis(matrices, axis, max(1, matrices.shape[axis]))
    return matrices
