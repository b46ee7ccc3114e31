"""The kernels, each one JAX function over a portable, a CPU and a CUDA implementation.

A user's arguments are checked before they get here.
"""

from functools import partial

import chex
from jax import Array

from jaxstab.bits.matrices import MATRIX, identity, keep_rows, take_rows
from jaxstab.bits.words import WORD_BITS, num_words, pack, pad_axis
from jaxstab.kernels import dispatch
from jaxstab.kernels.portable import circuits
from jaxstab.runtime.arrays import count_ones, scan, xp
from jaxstab.runtime.batching import batched, fill_chunk

# The x, z and signs of V generators.
Tableau = tuple[Array, Array, Array]

# From here on, the tables of `multiply` repay a transpose.
_LEAST_MULTIPLIED_ROWS = 256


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
    *_, rows, words = matrices.shape
    return dispatch.run("reduce_rows", _not_empty(matrices))[..., :rows, :words]


def relations(matrices: Array) -> Array:
    """Packed choices of rows that sum to zero, (..., rows, ceil(rows / 32)).

    Those that are not zero are a basis, with one for each row that depends on earlier ones.
    """
    *batch, rows, words = matrices.shape
    record = xp.broadcast_to(identity(rows), (*batch, rows, num_words(rows)))
    sums, choices = xp.split(reduce_rows(xp.concatenate([matrices, record], -1)), [words], -1)
    return keep_rows(choices, ~sums.any(-1))


@batched(matrices=MATRIX)
def reduce_form(matrices: Array) -> tuple[Array, Array]:
    """Rank and sign, as int32 (...), of symmetric matrices with linear terms on the diagonal."""
    result = dispatch.run("reduce_form", _not_empty(matrices))
    return result[..., 0], result[..., 1]


@batched(forms=MATRIX, constraints="uint32[multipliers, words]")
def reduce_constrained_form(forms: Array, constraints: Array) -> tuple[Array, Array]:
    """`reduce_form` of Q(x) + yᵀ C x, for a form Q and constraints C of its width.

    Its rank is 2 rank(C) plus that of Q on the null space of C, and its sign is that one's.
    """
    arrays = fill_chunk(forms, constraints)
    result = dispatch.run("reduce_constrained_form", *arrays, eliminate=_stacked_form)
    return result[..., 0], result[..., 1]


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


@batched(graphs=MATRIX, parties="uint32[4, words]")
def follow_chains(graphs: Array, parties: Array, *, stages: int) -> tuple[Array, Array]:
    """Chains of a graph state's stabilizers across the cut 01|23, for packed masks of the parties.

    A stabilizer is a set u of vertices. Its syndrome in a region is the sum of the edges that cross
    that region's border from u. Each side starts with the span of all [syndrome at the cut | u],
    and with *heads*: a basis of the u on that side that have no such syndrome.

    In each stage, a side adds [0 | u] to its span for each head u, and then [syndrome in the side's
    first party | 0]. What the latter add to the part without a syndrome is the other side's next
    heads. The counts, (..., stages, 2, 4), are for each stage and side:

    - the heads;
    - the rank that they add as they are, which in stage 0 is taken to be their number;
    - the rank that their syndromes add;
    - the heads that are passed on.

    The second result has rows that span the heads so far. They differ between implementations.
    """
    arrays = *fill_chunk(graphs, parties), xp.zeros((1, stages), bool)
    return dispatch.run("follow_chains", *arrays, eliminate=reduce_rows)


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


def find_duals(x: Array, z: Array) -> tuple[Array, Array]:
    """For each generator of a state, the x and z of a Pauli that anticommutes with it alone."""
    flip = partial(transpose, width=x.shape[-2])
    duals = circuits.find_duals(xp.concatenate([x, z], -1), reduce_rows, flip)
    return duals[..., : x.shape[-1]], duals[..., x.shape[-1] :]


def sweep_ring(
    matrices: Array, steps: Array, offsets: Array, logical: Array | None = None
) -> tuple[Array, Array | None]:
    """Layers of operations on a matrix that has two columns at each site of a ring or lattice.

    `matrices` packs each column's rows into words. The bits of a step from 20 up pick one of the
    `offsets`, which leads from its site to that site's partner in the layer, or is 0. There are
    at least three, of which the first is 0. Each layer of
    `steps` acts in two stages.

    1. In one site of each pair, bits 0 to 15 map the columns of both. The low byte is for the site,
       and the high byte for its partner. Its bit 4i + k adds old column k to column i, where
       k = 0, 1 are the same site's and k = 2, 3 the other's.
    2. Each site with bit 16 pivots, in order: the first row with a 1 in the site's column 0 is
       added to all the others that have one, and is replaced by a lone 1 in its column 1.

    With a packed mask of `logical` rows, the matrix has a second half, in which only the rows that
    stand opposite those are not zero. The new mask is then the second result. A site now takes
    bits 16 to 19 in turn.

    - Bits 16 and 19 pivot. A row of the first half that is not logical is preferred. The lone 1
      goes to the first half, the row opposite it is cleared, and neither is logical any more.
    - Bits 17 and 18 pivot on column 0 and on column 1, and only on such a preferred row. Its old
      entries move to the row opposite, and it becomes logical.
    """
    batch, _, words, sites = matrices.shape
    chex.assert_shape([matrices, steps], [(batch, 2, words, sites), (batch, None, sites)])
    chex.assert_type([matrices, steps, offsets], [xp.uint32, xp.uint32, xp.int32])
    if logical is None:
        return dispatch.run("sweep_ring", matrices, steps, offsets[None]), None
    chex.assert_shape(logical, (batch, words // 2))
    return dispatch.run("sweep_mixed_ring", matrices, steps, offsets[None], logical)


def apply_gates(state: Tableau, qubits: Array, gates: Array, wanted: Array) -> Tableau:
    """Conjugate each generator by m Clifford gates in turn, where `wanted`, (batch, m).

    Gate i acts on qubits[i], (batch, m, k). Its tableau, in `gates`, (batch, m, 2k, 2k + 1), has
    the images of each X and then of each Z, as [x | z | sign]. Any batch may have length 1.
    """
    _, count, size = qubits.shape
    chex.assert_shape([gates, wanted], [(None, count, 2 * size, 2 * size + 1), (None, count)])
    chex.assert_type([qubits, gates, wanted], [xp.int32, bool, bool])
    state, *_ = fill_chunk(state, qubits, gates, wanted)
    return dispatch.run("apply_gates", *state, qubits, gates, wanted) if count else state


def measure_paulis(
    state: Tableau, qubits: Array, codes: Array, coins: Array, wanted: Array
) -> tuple[Tableau, Array, Array]:
    """Measure m Paulis in turn, where `wanted`. Also gives the outcomes, and which were random.

    Pauli i has codes[i], from 0 to 3 for I, X, Y, Z, on qubits[i]; both are (batch, m, k). If it
    anticommutes with any generators, the first multiplies the others, and is replaced by the Pauli
    with the sign of coins[i]. Any batch may have length 1.

    For a mixed state, the signs and `wanted` are uint8. A generator whose sign has the bit LOGICAL
    only completes the others, and is no stabilizer. It is the pivot only if no stabilizer
    anticommutes. If none of either does, the first logical factor of the Pauli is replaced. The
    new generator is a stabilizer, unless the request is DEPHASE. That one pivots only on a
    stabilizer, makes the new generator logical, and has no outcome.
    """
    _, count, size = qubits.shape
    chex.assert_shape([codes, coins, wanted], [(None, count, size), (None, count), (None, count)])
    chex.assert_type([qubits, codes, coins, wanted], [xp.int32, xp.int32, bool, state[2].dtype])
    state, *_ = fill_chunk(state, qubits, codes, coins, wanted)
    if count == 0:
        none = state[2][:, :0].astype(bool)
        return state, none, none
    results = dispatch.run("measure_paulis", *state, qubits, codes, coins, wanted)
    return results[:3], results[3], results[4]


def _stacked_form(matrices: Array) -> Array:
    return dispatch.run("reduce_form", matrices)


def _not_empty(matrices: Array) -> Array:
    """Zero rows and columns change no result, and spare the kernels the empty case."""
    for axis in (-2, -1):
        matrices = pad_axis(matrices, axis, max(1, matrices.shape[axis]))
    return matrices
