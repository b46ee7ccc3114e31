"""What each operation does to a frame, as rules that all have one form.

A frame is a row of cells, each of two bits. A qubit's cell holds the code of its letter. The cell
of a measurement holds its OUTCOME, and a COIN for its own use. A rule acts on two cells: it adds
random bits to them, and then looks up what they become.
"""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from jaxstab.circuits.cliffords import tableau_of
from jaxstab.circuits.products import IDENTITY, X, Y, Z

OUTCOME, COIN = 1, 2
# Cells a and b are the pair 4a + b. A rule has a word for each cell, with two bits for each pair.
# Then come 15 thresholds, and the random pair is the number of those that 31 random bits reach.
Rule = tuple[int, ...]
# A threshold that no bits reach.
NEVER = np.uint32(2**31)
_PAIRS = list(itertools.product(range(4), repeat=2))


def _rule(change: Callable[[int, int], tuple[int, int]], chances: Sequence[float] = ()) -> Rule:
    """`chances` are those of the pairs 1, 2, …, and the pair 0 has what is left."""
    results = zip(*itertools.starmap(change, _PAIRS), strict=True)
    tables = [sum(cell << 2 * pair for pair, cell in enumerate(own)) for own in results]
    tails = itertools.accumulate(reversed([*chances, *[0.0] * (15 - len(chances))]))
    return (*tables, *reversed([max(0, 2**31 - round(tail * 2**31)) for tail in tails]))


def is_random(rule: Rule) -> bool:
    return rule[2] < 2**31


def _unchanged(first: int, second: int) -> tuple[int, int]:
    return first, second


@functools.cache
def gate(images: str) -> Rule:
    """A gate on one qubit leaves the second cell alone."""
    tableau = tableau_of(images)
    size = len(tableau) // 2
    codes = tableau[:, :size] * X ^ tableau[:, size:-1] * Z

    def conjugate(*letters: int) -> tuple[int, int]:
        factors = [own in (X, Y) for own in letters[:size]] + [own >= Y for own in letters[:size]]
        after = np.bitwise_xor.reduce(codes[factors]).tolist()
        return after[0], after[1] if size == 2 else letters[1]

    return _rule(conjugate)


def noise(chances: Sequence[float]) -> Rule:
    """Of X, Y and Z on one qubit, or of IX, IY, … ZZ on two."""
    if len(chances) == 3:
        chances = [own for chance in chances for own in (0, 0, 0, chance)]
    return _rule(_unchanged, chances)


def heralded_noise(chances: Sequence[float]) -> Rule:
    """Of I, X, Y and Z on one qubit, each of which also sets the outcome."""
    return _rule(_unchanged, [own for chance in chances for own in (chance, 0, 0, 0)][:15])


@functools.lru_cache(maxsize=1024)
def measurement(letter: int, chance_of_flip: float | None) -> Rule:
    """For one letter of a measured product P, which joins the frame if the coin says so.

    The first letter has a `chance_of_flip` for the outcome, and also throws the coin.
    """

    def read(own: int, record: int) -> tuple[int, int]:
        anticommutes = IDENTITY not in (own, letter) and own != letter
        return own ^ letter * (record >= COIN), record ^ anticommutes

    if chance_of_flip is None:
        return _rule(read)
    return _rule(read, [chance_of_flip / 2, (1 - chance_of_flip) / 2, chance_of_flip / 2])


@functools.cache
def reset(letter: int) -> Rule:
    """The qubit's letter is that of its new stabilizer, half of the time."""
    return _rule(lambda own, other: (letter * (own % 2), other), [0, 0, 0, 1 / 2])


@functools.cache
def conditional(letter: int, bit: int) -> Rule:
    """A Pauli gate, if the second cell has its OUTCOME or its COIN set."""
    return _rule(lambda own, other: (own ^ letter * (other & bit > 0), other))


@functools.cache
def erasure(letter: int) -> Rule:
    """A Pauli gate half of the time, if the outcome is 1."""
    return _rule(
        lambda own, record: (own ^ letter * (record == OUTCOME | COIN), record & OUTCOME),
        [0, 1 / 2],
    )


@functools.cache
def keep_only(bits: int) -> Rule:
    """Clear all other bits of the second cell."""
    return _rule(lambda own, other: (own, other & bits))


def unless_struck(chance: float) -> Rule:
    """For a chain of errors: the COIN says that this one strikes, and the OUTCOME that any has."""
    after = {0: 0, COIN: COIN | OUTCOME, OUTCOME: OUTCOME, COIN | OUTCOME: OUTCOME}
    return _rule(lambda own, chain: (own, after[chain]), [0, chance])
