"""Random states of qubits, whether uniform, graph states or X-stabilizer states; and partitions.

In each batch, entry i in row-major order depends only on the key, on i and on its own arguments.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
from jax import Array

from jaxstab.base import limits
from jaxstab.base.checks import as_count, as_num_qubits, as_shape, check_memory
from jaxstab.base.types import AnyArray, ArrayLike, ShapeLike
from jaxstab.bits.matrices import below_diagonal, keep_rows
from jaxstab.bits.words import WORD_BITS, num_words, pack, packed_bytes, unpack
from jaxstab.errors import warn
from jaxstab.kernels import symmetrize
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import keep_small, leading_zeros, repeat_while, xp, zeros_from
from jaxstab.runtime.programs import program
from jaxstab.sampling.keys import (
    DRAW_BYTES,
    KEY,
    STREAM,
    Keys,
    as_key,
    as_probability,
    happens,
    random_words,
    sample_numbers,
    streams,
)
from jaxstab.states.css_codes import logical_state
from jaxstab.states.generators import Generators
from jaxstab.states.graph_form import LocalCliffords, graph_generators
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState

_Builder = Callable[[Array, int], Generators]


def random_states(key: Array, num_qubits: int, shape: ShapeLike = ()) -> StabilizerState:
    """A batch of `shape` states, each uniform over all 2^V Π_j (2^j + 1) stabilizer states.

    V is `num_qubits`. Entry i, in row-major order, depends only on `key`, V and i.

    >>> js.random_states(jax.random.key(0), 48, (1000,))
    StabilizerState(num_qubits=48, shape=(1000,))
    """
    return numbered_states(key, num_qubits, sample_numbers(num_qubits, shape))


def numbered_states(key: Array, num_qubits: int, numbers: AnyArray) -> StabilizerState:
    """The entries `numbers` of the endless batch that `random_states` begins."""
    keys = as_key(key)
    if keys.generator and "threefry" not in str(keys.generator):
        warn(
            f"with a key of type {keys.generator}, each state depends on the size of the "
            'batch too; for states that do not, use jax.random.key(seed, impl="threefry2x32")'
        )
    return StabilizerState(uniform_generators(keys, numbers, num_qubits=as_num_qubits(num_qubits)))


def _generator_bytes(num_qubits: int) -> int:
    """Threefry works on two counters for each word that it draws."""
    return 2 * packed_bytes(num_qubits, num_qubits + WORD_BITS)


@batched(key=KEY, number="uint32[]", largest=_generator_bytes)
def uniform_generators(key: Keys, number: Array, *, num_qubits: int) -> Generators:
    """Qubit j = 1 … V takes an H gate with probability 1 / (2^j + 1). Otherwise it takes a fair
    S gate, and a fair edge to each earlier qubit. With fair signs, that hits each state once.
    """
    words = num_words(num_qubits)
    j = np.arange(1, num_qubits + 1, dtype=np.uint32)
    fair, geometric = _draw(key.fold_in(number), (num_qubits + 2) * words, num_qubits)
    fair = fair.reshape(len(fair), num_qubits + 2, words)
    s, z = unpack(fair[:, -2:], num_qubits).swapaxes(0, 1) == 1
    # The binary digits of 1 / (2^j + 1) are j zeros, then j ones, repeating. So the digit at
    # a geometric position is 1 with exactly that probability, which no float could give.
    h = geometric // j % 2 == 1
    adjacency = symmetrize(keep_rows(fair[:, :-2] & below_diagonal(num_qubits), ~h))
    return graph_generators(adjacency, LocalCliffords(h, s & ~h, z))


def _draw(keys: Keys, num_fair: int, num_geometric: int) -> tuple[Array, Array]:
    """For each key, fair words, and counts of the zeros that begin endless random bit strings.

    A string needs a second turn once in 2^32 draws. The first turn shares its code, because
    each call for random bits is slow to compile.
    """
    Carry = tuple[Array, Array, Array]

    def unfinished(carry: Carry) -> Array:
        turn, _, zeros = carry
        return zeros == turn * WORD_BITS

    def take_turn(carry: Carry) -> Carry:
        turn, fair, zeros = carry
        words = keys.fold_in(turn[None]).bits((num_fair + num_geometric,))
        zeros = zeros + xp.where(unfinished(carry), leading_zeros(words[:, num_fair:]), 0)
        return turn + 1, xp.where(turn == 0, words[:, :num_fair], fair), zeros

    nothing = zeros_from(keys.data[:, :1])
    start = xp.uint32(0), nothing.repeat(num_fair, 1), nothing.repeat(num_geometric, 1)
    return repeat_while(lambda carry: unfinished(carry).any(), take_turn, start)[1:]


def random_graph_states(
    key: Array, num_qubits: int, p: ArrayLike, shape: ShapeLike = ()
) -> StabilizerState:
    """Graph states of G(V, p): each edge is there with probability `p`, which broadcasts.

    The result is a batch of `shape` states on `num_qubits` vertices, drawn from `key`.

    >>> js.random_graph_states(jax.random.key(0), 3, 1.0).to_paulis()
    ['+XZZ', '+ZXZ', '+ZZX']
    """
    return numbered_graphs(key, num_qubits, sample_numbers(num_qubits, shape, p), p)


def random_css_states(
    key: Array, num_qubits: int, num_checks: int, p: ArrayLike = 0.5, shape: ShapeLike = ()
) -> StabilizerState:
    """X-stabilizer states Σ_{g ∈ N} g |0…0>, where `num_checks` random X strings generate N.

    Each string acts on each qubit with probability `p`, which broadcasts. They may be dependent.

    The result is a batch of `shape` states on `num_qubits` qubits, drawn from `key`.

    >>> js.random_css_states(jax.random.key(0), 3, num_checks=2, p=1.0).to_paulis()
    ['+XXX', '+ZZI', '+ZIZ']
    """
    return numbered_codes(key, num_qubits, sample_numbers(num_qubits, shape, p), p, num_checks)


def random_partitions(key: Array, sizes: Iterable[int], shape: ShapeLike = ()) -> Partition:
    """Partitions that are uniform among all those whose parties have these sizes.

    The result is a batch of `shape` partitions, drawn from `key`.

    >>> js.random_partitions(jax.random.key(0), [1, 2], (2,)).sizes.tolist()
    [[1, 2], [1, 2]]
    """
    blocks, shape = Partition.from_sizes(sizes), as_shape(shape)
    needed = 16 * blocks.num_qubits * math.prod(shape)
    check_memory(needed, f"a batch of shape {shape}", "take fewer at once", limits.STATE_BYTES)
    return numbered_shuffles(key, blocks, sample_numbers(1, shape))


def numbered_graphs(
    key: Array, num_qubits: int, numbers: AnyArray, p: ArrayLike
) -> StabilizerState:
    size = as_count(num_qubits, "num_qubits", minimum=1, maximum=limits.RANDOM_MATRIX_SIDE)
    drawn_from = as_key(key), numbers, as_probability(p)
    return _from_random_matrices(*drawn_from, rows=size, num_qubits=size, build=_graph)


def numbered_codes(
    key: Array, num_qubits: int, numbers: AnyArray, p: ArrayLike, checks: int
) -> StabilizerState:
    size = as_count(num_qubits, "num_qubits", minimum=1, maximum=limits.RANDOM_MATRIX_SIDE)
    rows = as_count(checks, "the number of checks", maximum=limits.RANDOM_MATRIX_SIDE)
    drawn_from = as_key(key), numbers, as_probability(p)
    return _from_random_matrices(*drawn_from, rows=rows, num_qubits=size, build=_code)


def numbered_shuffles(key: Array, partition: Partition, numbers: AnyArray) -> Partition:
    labels = _shuffle(as_key(key), numbers, partition.labels)
    return Partition.tree_unflatten(partition.num_parties, (labels,))


def _graph(matrices: Array, num_qubits: int) -> Generators:
    none = xp.zeros_like(matrices[..., 0], bool)
    adjacency = symmetrize(matrices & below_diagonal(num_qubits))
    x, z, signs = graph_generators(adjacency, LocalCliffords(none, none, none))
    return Generators(xp.broadcast_to(x, z.shape), z, signs)


def _code(matrices: Array, num_qubits: int) -> Generators:
    return logical_state(matrices, num_qubits=num_qubits, logical="zero")


@program
def _from_random_matrices(
    key: Keys, numbers: Array, p: Array, *, rows: int, num_qubits: int, build: _Builder
) -> StabilizerState:
    keys = streams(key, numbers, p, num_qubits)
    return StabilizerState(
        _build_from_coins(keys, p, rows=rows, num_qubits=num_qubits, build=build)
    )


@batched(
    key=STREAM,
    p="float32[]",
    largest=lambda rows, num_qubits: 4 * max(rows, num_qubits) * num_qubits,
)
def _build_from_coins(
    key: Array, p: Array, *, rows: int, num_qubits: int, build: _Builder
) -> Generators:
    row, column = (xp.arange(size, dtype=xp.uint32) for size in (rows, num_qubits))
    words, _ = random_words(key[:, None, None], row[:, None], column)
    return build(pack(happens(words, p[:, None, None])), num_qubits)


@program
def _shuffle(key: Keys, numbers: Array, labels: Array) -> Array:
    """Sorts the labels by 64 random bits each."""
    keep_small(numbers.size, DRAW_BYTES * len(labels))
    qubits = xp.arange(len(labels), dtype=xp.uint32)
    # No state's stream has a size of zero, so one key serves for states and their partitions.
    keys = streams(key, numbers, xp.float32(0), size=0)
    high, low = random_words(keys[..., None, :], xp.uint32(len(labels)), qubits)
    return labels[xp.lexsort((low, high))]
