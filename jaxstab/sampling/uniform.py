"""Exactly uniform random stabilizer states, without elimination."""

from __future__ import annotations

import numpy as np
from jax import Array

from jaxstab.base.checks import as_num_qubits
from jaxstab.base.types import AnyArray, ShapeLike
from jaxstab.bits.matrices import below_diagonal, keep_rows
from jaxstab.bits.words import WORD_BITS, num_words, packed_bytes, unpack
from jaxstab.errors import warn
from jaxstab.kernels import symmetrize
from jaxstab.runtime.arrays import leading_zeros, repeat_while, xp, zeros_from
from jaxstab.runtime.batching import batched
from jaxstab.sampling.keys import KEY, Keys, as_key, sample_numbers
from jaxstab.states.generators import Generators
from jaxstab.states.graph_form import LocalCliffords, graph_generators
from jaxstab.states.state import StabilizerState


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
