"""Splits a state of up to four parties into its pieces."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
from jax import Array

from jaxstab.algebra.polynomials import degree_of
from jaxstab.base.checks import is_traced
from jaxstab.bits.words import packed_bytes
from jaxstab.errors import InputError
from jaxstab.pieces.census import Census, take_census
from jaxstab.pieces.chains import PAIRS, SIDES, SINGLES, SYMMETRIC
from jaxstab.pieces.piece import Piece
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import eager_if_known
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.problem import (
    AnyQubitState,
    as_problem,
    count_left_out,
    describe_parties,
)
from jaxstab.states.state import STATE, StabilizerState
from jaxstab.subgroups.entangled import count_kept_qubits, reduced_graph

# Roughly the eliminations that a census takes, in multiples of the qubits.
CENSUS_MATRICES = [2] * 8
_LONGEST_NAME = 60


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
