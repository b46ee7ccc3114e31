"""Takes one state apart, and gives the gates that do it."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.host import HostMatrix, stack
from jaxstab.algebra.linalg import BITS
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.pieces.decomposition import decompose, require_one_state, short_name
from jaxstab.pieces.embedding import find_piece
from jaxstab.pieces.gates import Gates, inverse_tableau
from jaxstab.pieces.ghz_states import take_ghz_states
from jaxstab.pieces.piece import Piece, code_of, labels_of, pieces_for
from jaxstab.pieces.remainder import Qubits, Remainder, columns_of, halves_of, state_on_device
from jaxstab.runtime import transfers
from jaxstab.runtime.paths import eager_if_known
from jaxstab.states.base import State, size_of
from jaxstab.states.partition import Partition, check_qubits
from jaxstab.states.problem import PureState
from jaxstab.states.sparse.state import SparseState, to_dense
from jaxstab.states.verbs import require_state

_MOST_PRINTED_PIECES, _MOST_PRINTED_QUBITS = 40, 12


@dataclass(frozen=True, eq=False, repr=False)
class Extraction:
    """The `gates`, the `state` that they give, its `pieces`, and the other qubits, its `core`.

    It prints as a table of where each piece lies.
    """

    gates: Gates
    state: Any
    pieces: list[tuple[Piece, list[int]]]
    core: list[int]

    def __repr__(self) -> str:
        rows = [(short_name(piece), _shorten(qubits)) for piece, qubits in self.pieces]
        if (hidden := len(rows) - _MOST_PRINTED_PIECES) > 1:
            half = _MOST_PRINTED_PIECES // 2
            rows[half:-half] = [(f"({hidden:,} more)", "")]
        rows = [("piece", "qubits"), *rows, *[("core", _shorten(self.core))] * bool(self.core)]
        width = max(len(name) for name, _ in rows)
        return "\n".join(f"{name:{width}}  {qubits}".rstrip() for name, qubits in rows)


def _shorten(qubits: list[int]) -> str:
    shown = " ".join(map(str, qubits[:_MOST_PRINTED_QUBITS]))
    return shown if len(qubits) <= _MOST_PRINTED_QUBITS else f"{shown} ... ({len(qubits):,} in all)"


def extract(state: State, partition: Partition) -> Extraction:
    """The Clifford gates inside the parties that take one pure `state` apart, and what they give.

    ⊗_a U_a |ψ> = |core> ⊗ pieces, for a `partition` of any number of parties. The pieces are all
    the unentangled qubits, Bell pairs and GHZ states. Up to four parties they are all those that
    `decompose` counts, and the core is empty. The result has these fields:

    - `gates`, a tableau for each party, and for qubits `gates.to_stim()`;
    - `state`, the dense state after those gates;
    - `pieces`, a list of (piece, qubits), from the smallest up. On those qubits, in that order,
      `state` is exactly `piece.state`, signs included;
    - `core`, a list of the other qubits.

    Equal states give equal results. A sparse state is taken to have the signs of its dense form,
    and qudits must have a prime dimension. This runs on the host, so it takes no batch, and cannot
    be traced.

    >>> ring = js.models.cluster(6, periodic=True).state
    >>> found = js.extract(ring, js.Partition.from_labels([0, 0, 0, 1, 1, 2]))
    >>> found
    piece          qubits
    unentangled A  0
    Bell AB        1 3
    GHZ ABC        2 4 5
    >>> found.state.to_paulis()
    ['+XIIIII', '+IXIXII', '+IZIZII', '+IIXIXX', '+IIZIZI', '+IIZIIZ']
    """
    pure = as_one_pure_state(state, partition, "extract")
    with eager_if_known():
        parts = take_apart(pure, partition)
        after = state_on_device(parts.columns.algebra, *halves_of(parts.columns))
        gates = Gates(inverse_tableau(parts.paulis), pure, after, partition)
    return Extraction(gates, after, parts.pieces, parts.core)


def as_one_pure_state(state: State, partition: Partition, verb: str) -> PureState:
    """A dense one, on all its qubits."""
    require_state(state, verb)
    check_qubits(partition, size_of(state))
    require_one_state(state, partition, verb)
    as_count(
        size_of(state),
        f"the number of qubits for {verb}",
        maximum=limits.EXTRACTED_QUBITS,
        advice="take the state's js.entangled_part first, which has the same entangled pieces",
    )
    with eager_if_known():
        return to_dense(state) if isinstance(state, SparseState) else state  # type: ignore[return-value]


class Parts(NamedTuple):
    """A state that has been taken apart, up to signs."""

    pieces: list[tuple[Piece, list[int]]]
    core: list[int]
    # Those of the product of the pieces and the core, as from `columns_of`.
    columns: HostMatrix
    # The tableau that turns that product into the state.
    paulis: HostMatrix


def take_apart(state: PureState, partition: Partition) -> Parts:
    """Each party gives its qubits in increasing order to the sorted pieces, and then to the core.

    So states that have the same pieces, and no core, turn into the same product.
    """
    (labels,) = transfers.fetch([partition.labels])
    remainder = Remainder(columns_of(state), labels, partition.num_parties)
    found = sorted(_take_pieces(remainder, state, partition), key=lambda entry: entry[0])
    core_columns, core_paulis = remainder.as_state()

    # Until the last step, the qubits are numbered piece by piece.
    own_labels = np.concatenate([*(labels_of(piece) for piece, _ in found), remainder.labels])
    places = np.empty(len(labels), int)
    places[np.argsort(own_labels, kind="stable")] = np.argsort(labels, kind="stable")
    in_order = np.argsort(np.concatenate([places, len(places) + places]))
    qubits = iter(places.tolist())
    pieces = [(piece, list(itertools.islice(qubits, piece.num_qubits))) for piece, _ in found]

    xs, zs = zip(*(paulis for _, paulis in found), core_paulis, strict=True)
    columns = _product_columns([piece for piece, _ in found], core_columns)
    return Parts(pieces, sorted(qubits), columns[in_order], stack([*xs, *zs])[in_order])


def _take_pieces(
    remainder: Remainder, state: PureState, partition: Partition
) -> Iterator[tuple[Piece, Qubits]]:
    make_piece = pieces_for(state, partition)
    for copies in take_ghz_states(remainder):
        piece, (xs, zs) = make_piece(len(copies.parties), copies.parties), copies.qubits
        for copy in range(copies.number):
            yield piece, Qubits(xs[copy :: copies.number], zs[copy :: copies.number])
    if partition.num_parties != 4 or not any(remainder.sizes):
        return

    is_packed = remainder.algebra == BITS
    as_count(
        sum(remainder.sizes),
        f"the number of {'qubits' if is_packed else 'qudits'} in the core of 4 parties",
        maximum=limits.CORE_QUBITS if is_packed else limits.CORE_QUDITS,
        advice="use decompose, which counts its pieces without the gates",
    )
    core = state_on_device(remainder.algebra, *halves_of(remainder.as_state()[0]))
    for piece, count in decompose(core, Partition.from_labels(remainder.labels, 4)).items():
        for _ in range(count):
            yield piece, remainder.take(find_piece(remainder, piece))


def _product_columns(pieces: list[Piece], core: HostMatrix) -> HostMatrix:
    """As from `columns_of`, for the pieces in turn and then the core."""
    algebra = core.algebra

    @functools.cache
    def generators(piece: Piece) -> NDArray[Any]:
        x_checks = HostMatrix.of(algebra, code_of(piece))
        rows = np.arange(piece.num_qubits)
        x = x_checks.placed(rows[: len(x_checks)], len(rows))
        z = x_checks.null_space().placed(rows[len(x_checks) :], len(rows))
        return np.hstack([x.entries(), z.entries()])

    blocks = [*map(generators, pieces), core.T.entries()]
    size = sum(map(len, blocks))
    columns, start = np.zeros((2, size, size), blocks[-1].dtype), 0
    for block in blocks:
        own, start = slice(start, start + len(block)), start + len(block)
        columns[:, own, own] = block.T.reshape(2, len(block), len(block))
    return HostMatrix.of(algebra, columns.reshape(2 * size, size))
