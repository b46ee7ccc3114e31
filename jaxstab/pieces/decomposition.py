"""Splits a state of up to four parties into its pieces: the states that split no further."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

import numpy as np
from jax import Array

from jaxstab.algebra.modular import factors_of, is_prime
from jaxstab.algebra.polynomials import degree_of
from jaxstab.base.checks import is_traced
from jaxstab.errors import InputError
from jaxstab.pieces.census import Census, take_census
from jaxstab.pieces.chains import PAIRS, SIDES, SINGLES, SYMMETRIC
from jaxstab.pieces.piece import EVERYONE, Piece, pieces_for
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import eager_if_known
from jaxstab.states.base import State, dimension_of
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.problem import (
    PureState,
    algebras_of,
    as_smaller_problem,
    axes_of,
    count_left_out,
    describe_parties,
    generators_bytes,
)
from jaxstab.subgroups.entangled import count_kept_qubits, reduced_graph

# Roughly the eliminations that a census takes, in multiples of the qubits.
CENSUS_MATRICES = [2] * 8
_LONGEST_NAME = 60
NO_LIST = (
    "From five on, the pieces cannot be listed: that is as hard as classifying pairs of matrices"
)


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
        rows = (f"{n:5}  {piece.num_qubits:6}  {short_name(piece)}" for piece, n in self.items())
        return "\n".join(["count  qubits  piece", *rows])


def short_name(piece: Piece) -> str:
    name = piece.name
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 15]}...{name[-12:]}"


def decompose(state: State, partition: Partition) -> Decomposition:
    """The pieces that one `state` splits into, under Clifford gates inside the parties.

    U_A ⊗ U_B ⊗ U_C ⊗ U_D |ψ> = ⊗ piece^count, for a `partition` of up to four parties. The result
    maps each piece to its count, and two states have equal results exactly if such gates turn one
    into the other. A piece has a `name`, `family`, `parties`, `num_qubits`, the `entropies` of A,
    B, C, D, AB, AC and AD, a `polynomial`, and a `state` and `partition` of its own.

    Qudits must have a prime dimension. This runs on the host, so it takes no batch, and cannot be
    traced. `extract` also gives the gates.

    >>> ring = js.models.cluster(8, periodic=True).state
    >>> js.decompose(ring, js.Partition.from_labels([0, 0, 0, 1, 1, 2, 3, 2]))
    count  qubits  piece
        1       1  unentangled A
        1       2  Bell AB
        1       5  5-qubit chain C
    """
    pure, whole, pairs = as_smaller_problem(state, partition, "decompose")
    if whole.num_parties > 4:
        raise InputError(
            f"decompose is for up to 4 parties, but {describe_parties(state, whole)}. "
            f"{NO_LIST}. Merge some parties, or evaluate invariants"
        )
    require_one_state(state, partition, "decompose")
    make_piece, (algebra,) = pieces_for(state, whole), algebras_of(pure)
    with eager_if_known():
        kept = count_kept_qubits(pure, whole, CENSUS_MATRICES)
        census = take_census(*_graph(pure, whole, kept=kept), algebra)
        sizes = np.bincount(np.asarray(whole.labels), minlength=4)
    counts = _pieces_of(census, make_piece, algebra.prime)
    counts.update({make_piece(2, parties): int(count) for parties, count in pairs.items()})
    sizes[: whole.num_parties] += count_left_out(state, partition, whole)
    # The census saw only the qubits that were kept. Whatever no larger piece has is unentangled.
    entangled = sum(count * np.array(piece.entropies[:4]) for piece, count in counts.items())
    unentangled = {make_piece(1, (party,)): left for party, left in enumerate(sizes - entangled)}
    return Decomposition({**counts, **unentangled})


def _pieces_of(census: Census, make_piece: Callable[..., Piece], p: int) -> Counter[Piece]:
    counts: Counter[Piece] = Counter()
    for last in np.flatnonzero(census.chains.any(-1)).tolist():
        row = census.chains[last].tolist()
        counts[make_piece(4 * last, EVERYONE)] = row[SYMMETRIC]
        for party, count in enumerate(row[SINGLES]):
            # The party that is singled out is larger than the others, or at an odd link, smaller.
            others = tuple(a for a in EVERYONE if a != party)
            counts[make_piece(2 * last + 1, others if last % 2 else (party,))] = count
        for side, count in zip(SIDES.tolist(), row[PAIRS], strict=True):
            # Such a piece has two chains. They start on one side if their length is odd.
            if last % 2 == 0:
                counts[make_piece(2 * last + 2, tuple(side))] = count // 2
            elif 0 in side:
                counts[make_piece(2 * last + 2, tuple(side))] = count
    for (base, exponent), count in census.perfect.items():
        counts[make_piece(4 * exponent * degree_of(base, p), EVERYONE, (base, exponent))] = count
    # The unary plus drops the counts of zero.
    return +counts


def require_one_state(state: State, partition: Partition, verb: str) -> None:
    """For the functions that take one state apart on the host."""
    if is_traced((state, partition)):
        raise InputError(f"{verb} runs on the host, so call it outside jit and vmap")
    if shape := state.shape or partition.shape:
        raise InputError(
            f"{verb} takes one state and one partition, but got a batch of shape {shape}; "
            "loop over it"
        )
    if is_prime(d := dimension_of(state)):
        return
    if any(factor.power > 1 for factor in factors_of(d)):
        advice = "no list of pieces is known for it, so compare states with evaluate or entropy"
    else:
        advice = (
            "the state is a product of one for each prime p of d, so pass each of those, "
            "QuditState.from_check_matrix(*state.to_check_matrix(), p)"
        )
    raise InputError(f"{verb} needs a prime dimension, but d = {d}", advice=advice)


@batched(state=axes_of, partition=PARTITION, largest=generators_bytes)
def _graph(state: PureState, partition: Partition, *, kept: int) -> tuple[Array, Array]:
    return reduced_graph(state, partition, kept)
