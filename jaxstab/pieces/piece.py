"""The pieces that states split into: their names, their entropies, and each one as a state."""

from __future__ import annotations

import string
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra import polynomials
from jaxstab.algebra.similarity import PrimePower
from jaxstab.states.base import State, dimension_of
from jaxstab.states.partition import Partition
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.state import StabilizerState

EVERYONE = (0, 1, 2, 3)
FAMILIES = ("unentangled", "Bell", "GHZ", "4-cycle", "chain", "perfect tensor")
# The regions whose entropies a piece gives.
_REGIONS = [{0}, {1}, {2}, {3}, {0, 1}, {0, 2}, {0, 3}]
# A polynomial of a higher degree is named by its number.
_SPELLED_DEGREE = 8


@dataclass(frozen=True, order=True, repr=False)
class Piece:
    """A state that splits no further: a GHZ state of any parties, or one from the list for four.

    `decompose` and `extract` return these. Its `num_qubits` are spread over its `parties` as evenly
    as they can be. Equal pieces are the same state, up to Clifford gates inside the parties.
    """

    num_qubits: int
    # The larger parties. Where all are equal: everyone; or A and its partner across the weak cut.
    _parties: tuple[int, ...]
    # The polynomial of a perfect tensor, or () for any other piece.
    _factor: PrimePower | tuple[()] = ()
    # The dimension of a QuditState that it came from. A piece of a state of qubits has none.
    _d: int | None = field(default=None, compare=False)
    _prime: int = 2
    _num_parties: int = field(default=4, compare=False)

    @property
    def family(self) -> str:
        """One of "unentangled", "Bell", "GHZ", "4-cycle", "chain" and "perfect tensor"."""
        if self._factor:
            return "perfect tensor"
        if self._is_ghz:
            return {1: "unentangled", 2: "Bell"}.get(self.num_qubits, "GHZ")
        return "4-cycle" if self.num_qubits == 4 else "chain"

    @property
    def parties(self) -> tuple[int, ...]:
        """The numbers of the parties that share it, in increasing order."""
        return self._parties if self._is_ghz else EVERYONE

    @property
    def name(self) -> str:
        """Such as "Bell AB", "GHZ ABC", "4-cycle AB|CD" or "7-qubit chain ABC"."""
        if self._factor:
            return f"{self.family}, f = {self._describe_polynomial(*self._factor)}"
        size = f"{self.num_qubits}-{'qubit' if self._prime == 2 else 'qudit'} "
        sides = [self._parties, self._others] if self._has_weak_cut else [self._parties]
        parties = "|".join(map(self._spell, sides))
        return f"{size if self.family == 'chain' else ''}{self.family} {parties}"

    @property
    def polynomial(self) -> int | None:
        """The f of a perfect tensor, with the coefficient of x^j at bit j; otherwise None.

        For qudits of dimension p, that coefficient is digit j in base p.
        """
        return polynomials.power(*self._factor, self._prime) if self._factor else None

    @property
    def entropies(self) -> tuple[int, ...]:
        """S of A, B, C, D, AB, AC and AD, in bits, or for qudits in units of log d."""
        if self._is_ghz:
            is_cut = [0 < len(region & {*self._parties}) < self.num_qubits for region in _REGIONS]
            return tuple(map(int, is_cut))
        sizes, cuts = self._sizes, []
        for partner in (1, 2, 3):
            side = sizes[0] + sizes[partner]
            is_weak = self._parties in [EVERYONE, (0, partner)] and self.num_qubits % 4 == 0
            # A cut has all the entropy that it can, but for a weak one, which has one bit less.
            most = min(side, self.num_qubits - side)
            cuts.append(most - 1 if is_weak and not self._factor else most)
        return (*sizes, *cuts)

    @property
    def partition(self) -> Partition:
        """The parties of `state`, as consecutive blocks. There are at least four, even if empty."""
        return Partition.from_labels(labels_of(self), self._num_parties)

    @property
    def state(self) -> Any:
        """The piece as a CSS state: the uniform sum over the words of a code."""
        code = code_of(self)
        return QuditState.from_css(code, self._d) if self._d else StabilizerState.from_css(code)

    def __repr__(self) -> str:
        return f"<Piece: {self.name}>"

    @property
    def _is_ghz(self) -> bool:
        """An unentangled qubit and a Bell pair are the GHZ states of one party and of two."""
        return self.num_qubits == len(self._parties) and not self._factor

    @property
    def _others(self) -> tuple[int, ...]:
        return tuple(party for party in EVERYONE if party not in self._parties)

    @property
    def _has_weak_cut(self) -> bool:
        return self.num_qubits % 4 == 0 and len(self._parties) == 2

    @property
    def _sizes(self) -> list[int]:
        """Of the `parties`."""
        if self._is_ghz:
            return [1] * self.num_qubits
        h, extra = divmod(self.num_qubits, 4)
        return [h + (extra > 0 and party in self._parties) for party in EVERYONE]

    def _spell(self, parties: tuple[int, ...]) -> str:
        if self._num_parties > len(string.ascii_uppercase):
            return ",".join(map(str, parties))
        return "".join(string.ascii_uppercase[party] for party in parties)

    def _describe_polynomial(self, base: int, exponent: int) -> str:
        if base < self._prime ** (_SPELLED_DEGREE + 1):
            text = polynomials.describe(base, self._prime)
        else:
            text = hex(base)
        return text if exponent == 1 else f"({text})^{exponent}"

    def _blocks(self) -> tuple[tuple[int, ...], list[NDArray[Any]]]:
        """An order of four parties, and their columns of the generator matrix, in that order."""
        h, extra = divmod(self.num_qubits, 4)
        order = self._parties + self._others
        # The words are linear in two strings of digits, x and y, as in docs/four-parties.md.
        x_digits, y_digits = h + (extra > 0), h + (extra == 3)
        if extra == 0 and not (self._factor or self._has_weak_cut):
            y_digits = h - 1
        x, y = np.hsplit(np.eye(x_digits + y_digits, dtype=np.int16), [x_digits])
        # y with a zero after it, and with a zero before it.
        y_first, y_last = np.pad(y, [(0, 0), (0, 1)]), np.pad(y, [(0, 0), (1, 0)])
        if extra == 1:
            return order, [x, y, y + x[:, :-1], y + x[:, 1:]]
        if extra == 2:
            return order, [x, x + y_last, y, y + x[:, :-1]]
        if extra == 3:
            return order, [x, y, x + y, x[:, :-1] + y[:, 1:]]
        if self._has_weak_cut:
            return order, [x, x + y_last[:, :-1], y, x + y]
        if polynomial := self.polynomial:
            moved = np.pad(polynomials.companion_matrix(polynomial, self._prime), [(h, 0), (0, 0)])
            return order, [x, y, x + y, x + moved]
        return order, [x, x + y_first, x + y_last, x + y_first + y_last]


def pieces_for(state: State, partition: Partition) -> Callable[..., Piece]:
    """`Piece`, with the dimension of this state and the number of these parties filled in."""
    d, num_parties = dimension_of(state), max(4, partition.num_parties)
    own_d = d if isinstance(state, QuditState) else None
    return partial(Piece, _d=own_d, _prime=d, _num_parties=num_parties)


def code_of(piece: Piece) -> NDArray[Any]:
    """The rows that span its words, which are also its X checks. Each column is a qubit."""
    if piece._is_ghz:
        return np.ones((1, piece.num_qubits), np.int16)
    order, blocks = piece._blocks()
    return np.hstack([blocks[order.index(party)] for party in EVERYONE]) % piece._prime


def socle_of(piece: Piece) -> list[int]:
    """Coefficients of party A's first qubits that test a map of the piece into itself.

    The map is invertible if the first entry of their image is not zero. For a perfect tensor with
    f = g^k they are those of g^(k-1), which every map that is not invertible sends to zero.
    """
    if not piece._factor:
        return [1]
    base, exponent = piece._factor
    lower_power = polynomials.power(base, exponent - 1, piece._prime)
    return polynomials.coefficients(lower_power, piece._prime)


def labels_of(piece: Piece) -> NDArray[np.intp]:
    """The party of each of its qubits."""
    return np.repeat(piece.parties, piece._sizes)
