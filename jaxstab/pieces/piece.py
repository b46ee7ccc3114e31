"""The states that four parties can share, and that split no further."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra import polynomials
from jaxstab.algebra.similarity import PrimePower
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState

_EVERYONE = (0, 1, 2, 3)
_SMALLEST = {1: "unentangled", 2: "Bell", 3: "GHZ", 4: "GHZ"}
# A polynomial of a higher degree is named by its bits.
_SPELLED_DEGREE = 8


@dataclass(frozen=True, order=True, repr=False)
class Piece:
    """One entry of the list of four-party states that do not split. `decompose` returns these.

    Its `num_qubits` are spread as evenly as they can be. Equal pieces are the same state, up to
    Clifford gates inside the parties.
    """

    num_qubits: int
    # The larger parties. Where all are equal: everyone; or A and its partner across the weak cut.
    _parties: tuple[int, ...]
    # The polynomial of a perfect tensor, or () for any other piece.
    _factor: PrimePower | tuple[()] = ()

    @property
    def name(self) -> str:
        """Such as "Bell AB", "GHZ ABC", "4-cycle AB|CD" or "7-qubit chain ABC"."""
        if self._factor:
            return f"perfect tensor, f = {_describe(*self._factor)}"
        parties = _letters(self._parties)
        if self._has_weak_cut:
            parties += "|" + _letters(self._others)
        if self.num_qubits > 4:
            return f"{self.num_qubits}-qubit chain {parties}"
        return f"{'4-cycle' if self._has_weak_cut else _SMALLEST[self.num_qubits]} {parties}"

    @property
    def polynomial(self) -> int | None:
        """The f of a perfect tensor, with the coefficient of x^j at bit j; otherwise None."""
        return polynomials.power(*self._factor) if self._factor else None

    @property
    def entropies(self) -> tuple[int, ...]:
        """S of A, B, C, D, AB, AC and AD, in bits."""
        if self.num_qubits == 1:
            return (0,) * 7
        sizes, cuts = self._sizes, []
        for partner in (1, 2, 3):
            side = sizes[0] + sizes[partner]
            is_weak = self._parties in [_EVERYONE, (0, partner)] and self.num_qubits % 4 == 0
            # A cut has all the entropy that it can, but for a weak one, which has one bit less.
            most = min(side, self.num_qubits - side)
            cuts.append(most - 1 if is_weak and not self._factor else most)
        return (*sizes, *cuts)

    @property
    def partition(self) -> Partition:
        """The four parties of `state`, as consecutive blocks. Some may be empty."""
        return Partition.from_sizes(self._sizes)

    @property
    def state(self) -> StabilizerState:
        """The piece as a CSS state: the uniform sum over the words of a code."""
        order, blocks = self._code()
        return StabilizerState.from_css(np.hstack([blocks[order.index(a)] for a in _EVERYONE]))

    def __repr__(self) -> str:
        return f"<Piece: {self.name}>"

    @property
    def _others(self) -> tuple[int, ...]:
        return tuple(party for party in _EVERYONE if party not in self._parties)

    @property
    def _has_weak_cut(self) -> bool:
        return self.num_qubits % 4 == 0 and len(self._parties) == 2

    @property
    def _sizes(self) -> list[int]:
        h, extra = divmod(self.num_qubits, 4)
        return [h + (extra > 0 and party in self._parties) for party in _EVERYONE]

    def _code(self) -> tuple[tuple[int, ...], list[NDArray[np.bool_]]]:
        """An order of the parties, and their columns of the generator matrix, in that order."""
        h, extra = divmod(self.num_qubits, 4)
        order = self._parties + self._others
        # The words are linear in two strings of bits, x and y, as in docs/four-parties.md.
        x_bits, y_bits = h + (extra > 0), h + (extra == 3)
        if extra == 0 and not (self._factor or self._has_weak_cut):
            y_bits = h - 1
        x, y = np.hsplit(np.eye(x_bits + y_bits, dtype=bool), [x_bits])
        # y with a zero after it, and with a zero before it.
        y_first, y_last = np.pad(y, [(0, 0), (0, 1)]), np.pad(y, [(0, 0), (1, 0)])
        if extra == 1:
            return order, [x, y, y ^ x[:, :-1], y ^ x[:, 1:]]
        if extra == 2:
            return order, [x, x ^ y_last, y, y ^ x[:, :-1]]
        if extra == 3:
            return order, [x, y, x ^ y, x[:, :-1] ^ y[:, 1:]]
        if self._has_weak_cut:
            return order, [x, x ^ y_last[:, :-1], y, x ^ y]
        if polynomial := self.polynomial:
            moved = np.pad(polynomials.companion_matrix(polynomial), [(h, 0), (0, 0)])
            return order, [x, y, x ^ y, x ^ moved]
        return order, [x, x ^ y_first, x ^ y_last, x ^ y_first ^ y_last]


def _letters(parties: tuple[int, ...]) -> str:
    return "".join("ABCD"[party] for party in parties)


def _describe(prime: int, exponent: int) -> str:
    is_short = polynomials.degree_of(prime) <= _SPELLED_DEGREE
    base = polynomials.describe(prime) if is_short else hex(prime)
    return base if exponent == 1 else f"({base})^{exponent}"
