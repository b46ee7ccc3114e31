"""Splits a state of up to four parties into its pieces: the states that split no further."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.algebra import polynomials
from jaxstab.algebra.polynomials import degree_of
from jaxstab.algebra.similarity import PrimePower
from jaxstab.base.checks import is_traced
from jaxstab.bits.words import packed_bytes
from jaxstab.errors import InputError
from jaxstab.pieces.census import Census, take_census
from jaxstab.pieces.chains import PAIRS, SIDES, SINGLES, SYMMETRIC
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import eager_if_known
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.problem import AnyQubitState, as_problem, count_left_out, describe_parties
from jaxstab.states.state import STATE, StabilizerState
from jaxstab.subgroups.entangled import count_kept_qubits, reduced_graph

_EVERYONE = (0, 1, 2, 3)
_SMALLEST = {1: "unentangled", 2: "Bell", 3: "GHZ", 4: "GHZ"}
# A polynomial of a higher degree is named by its bits.
_SPELLED_DEGREE = 8

# Roughly the eliminations that a census takes, in multiples of the qubits.
CENSUS_MATRICES = [2] * 8
_LONGEST_NAME = 60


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


class Decomposition(Mapping[Piece, int]):
    """How many of each piece a state has, from the smallest up. It prints as a table."""

    def __init__(self, counts: Mapping[Piece, int]) -> None:
        self._counts = {piece: int(counts[piece]) for piece in sorted(counts) if counts[piece]}

    def __getitem__(self, piece: Piece) -> int:
        return self._counts[piece]

    def __iter__(self) -> Iterator[Piece]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def __hash__(self) -> int:
        return hash(tuple(self.items()))

    def __repr__(self) -> str:
        lines = ["count  qubits  piece"]
        for piece, count in self.items():
            name = piece.name
            if len(name) > _LONGEST_NAME:
                name = f"{name[: _LONGEST_NAME - 15]}...{name[-12:]}"
            lines.append(f"{count:5}  {piece.num_qubits:6}  {name}")
        return "\n".join(lines)


def decompose(state: AnyQubitState, partition: Partition) -> Decomposition:
    """The pieces that one `state` splits into, under Clifford gates inside the parties.

    U_A ⊗ U_B ⊗ U_C ⊗ U_D |ψ> = ⊗ piece^count, for a `partition` of up to four parties. The result
    maps each piece to its count, and two states have equal results exactly if such gates turn one
    into the other. A piece has a `name`, `num_qubits`, the `entropies` of A, B, C, D, AB, AC and
    AD, a `polynomial`, and a `state` and `partition` of its own.

    This runs on the host, so it takes no batch, and cannot be traced.

    >>> ring = js.models.cluster(8, periodic=True).state
    >>> js.decompose(ring, js.Partition.from_labels([0, 0, 0, 1, 1, 2, 3, 2]))
    count  qubits  piece
        1       1  unentangled A
        1       2  Bell AB
        1       5  5-qubit chain C
    """
    pure, whole = as_problem(state, partition, "decompose")
    _check(state, whole)
    with eager_if_known():
        kept = count_kept_qubits(pure, whole, CENSUS_MATRICES)
        counts = pieces_of(take_census(*_graph(pure, whole, kept=kept)))
        sizes = np.bincount(np.asarray(whole.labels), minlength=4)
    sizes[: whole.num_parties] += count_left_out(state, partition, whole)
    # The census saw only the qubits that were kept. Whatever no larger piece has is unentangled.
    entangled = sum(count * np.array(piece.entropies[:4]) for piece, count in counts.items())
    unentangled = {Piece(1, (party,)): left for party, left in enumerate(sizes - entangled)}
    return Decomposition({**counts, **unentangled})


def pieces_of(census: Census) -> Counter[Piece]:
    counts: Counter[Piece] = Counter()
    for last in np.flatnonzero(census.chains.any(-1)).tolist():
        row = census.chains[last].tolist()
        counts[Piece(4 * last, (0, 1, 2, 3))] = row[SYMMETRIC]
        for party, count in enumerate(row[SINGLES]):
            # The party that is singled out is larger than the others, or at an odd link, smaller.
            others = tuple(a for a in range(4) if a != party)
            counts[Piece(2 * last + 1, others if last % 2 else (party,))] = count
        for side, count in zip(SIDES.tolist(), row[PAIRS], strict=True):
            # Such a piece has two chains. They start on one side if their length is odd.
            if last % 2 == 0:
                counts[Piece(2 * last + 2, tuple(side))] = count // 2
            elif 0 in side:
                counts[Piece(2 * last + 2, tuple(side))] = count
    for (prime, exponent), count in census.perfect.items():
        counts[Piece(4 * exponent * degree_of(prime), (0, 1, 2, 3), (prime, exponent))] = count
    # The unary plus drops the counts of zero.
    return +counts


def _check(state: AnyQubitState, partition: Partition) -> None:
    if partition.num_parties > 4:
        raise InputError(
            f"decompose is for up to 4 parties, but {describe_parties(state, partition)}. "
            "From five on, the pieces cannot be listed: that is as hard as classifying pairs of "
            "matrices. Merge some parties, or evaluate invariants"
        )
    if is_traced((state, partition)):
        raise InputError("decompose runs on the host, so call it outside jit and vmap")
    if shape := state.shape or partition.shape:
        raise InputError(
            f"decompose takes one state and one partition, but got a batch of shape {shape}; "
            "loop over it"
        )


@batched(state=STATE, partition=PARTITION, largest=lambda V: packed_bytes(V, 2 * V))
def _graph(state: StabilizerState, partition: Partition, *, kept: int) -> tuple[Array, Array]:
    return reduced_graph(state, partition, kept)
