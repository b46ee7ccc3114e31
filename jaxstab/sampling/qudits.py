"""Exactly uniform random states of qudits."""

from __future__ import annotations

import numpy as np
from jax import Array

from jaxstab.algebra.modular import as_dimension, require_prime
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.base.types import AnyArray, ShapeLike
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import repeat_while, xp, zeros_from
from jaxstab.sampling.keys import DRAW_BYTES, KEY, Keys, as_key, sample_numbers
from jaxstab.states.qudits.graph_form import GraphForm
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.qudits.validation import check_qudit_states


def random_states(key: Array, num_qudits: int, d: int, shape: ShapeLike = ()) -> QuditState:
    """A batch of `shape` states, uniform over all Π_j (d^j + 1) stabilizer groups, for prime d.

    V is `num_qudits`. Entry i, in row-major order, depends only on `key`, V, `d` and i.

    >>> js.qudits.random_states(jax.random.key(0), 12, 3, 100)
    QuditState(num_qudits=12, d=3, shape=(100,))
    """
    return numbered_states(key, num_qudits, sample_numbers(1, shape), d)


def numbered_states(key: Array, num_qudits: int, numbers: AnyArray, dimension: int) -> QuditState:
    """The entries `numbers` of the endless batch that `random_states` begins."""
    d = as_dimension(dimension)
    require_prime(d, "a uniform random state")
    size = as_count(num_qudits, "num_qudits", minimum=1, maximum=limits.QUDITS)
    check_qudit_states(size, numbers.shape)
    return QuditState(_sample(as_key(key), numbers, size=size, d=d), d)


@batched(key=KEY, number="uint32[]", largest=lambda size: DRAW_BYTES // 2 * size**2)
def _sample(key: Keys, number: Array, *, size: int, d: int) -> GraphForm:
    """The j-th qudit from the end is turned with probability 1 / (d^j + 1). Otherwise it takes a
    uniform loop, and a uniform edge to each later qudit. That gives each group exactly once.
    """
    keys = key.fold_in(number).fold_in([d])
    # The number of leading zeros is at least k with probability d^-k. So ⌊zeros / j⌋ is odd with
    # probability d^-j - d^-2j + d^-3j - … = 1 / (d^j + 1).
    j = xp.arange(size, 0, -1, dtype=xp.uint32)
    turned = _count_leading_zeros(keys, size, d) // j % 2
    upper = xp.triu(_digits(keys.fold_in([0]), (size, size), d)) * (1 - turned)[..., None]
    return GraphForm(xp.maximum(upper, upper.mT), turned)


def _count_leading_zeros(keys: Keys, size: int, d: int) -> Array:
    """For each qudit, the zeros that begin an endless string of random digits."""
    Carry = tuple[Array, Array]

    def some_are_all_zeros(carry: Carry) -> Array:
        drawn, zeros = carry
        return (zeros == drawn).any()

    def draw_next_digit(carry: Carry) -> Carry:
        drawn, zeros = carry
        digits = _digits(keys.fold_in(drawn[None] + 1), (size,), d)
        return drawn + 1, zeros + ((zeros == drawn) & (digits == 0))

    no_zeros = zeros_from(keys.data[:, :1]).repeat(size, 1)
    _, zeros = repeat_while(some_are_all_zeros, draw_next_digit, (xp.uint32(0), no_zeros))
    return zeros


def _digits(keys: Keys, shape: tuple[int, ...], d: int) -> Array:
    """Exactly uniform below d. The few words past the last multiple of d are drawn again."""
    last = np.uint32(2**32 - 2**32 % d - 1)
    Carry = tuple[Array, Array]

    def draw_again(carry: Carry) -> Carry:
        turn, words = carry
        return turn + 1, xp.where(words > last, keys.fold_in(turn[None]).bits(shape), words)

    start = xp.uint32(0), keys.bits(shape)
    return repeat_while(lambda carry: (carry[1] > last).any(), draw_again, start)[1] % np.uint32(d)
