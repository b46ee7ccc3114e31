"""Clifford gates that act inside the parties, as `extract` and `local_equivalence` give them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.host import HostMatrix
from jaxstab.algebra.linalg import BITS
from jaxstab.errors import InputError
from jaxstab.interop import objects
from jaxstab.pieces.remainder import halves_of, turned
from jaxstab.pieces.synthesis import layers_of
from jaxstab.runtime import transfers
from jaxstab.runtime.programs import run_on_host
from jaxstab.states.generators import Generators, conjugated
from jaxstab.states.graph_form import signed_graph
from jaxstab.states.partition import Partition
from jaxstab.states.problem import PureState
from jaxstab.states.state import StabilizerState, generators_of


class Gates(Sequence[NDArray[Any]]):
    """A tableau for each party. That of k qubits acts on them in increasing order.

    Its rows are the images of each X and then of each Z. For qubits a row is [x | z | sign], so a
    tableau is uint8, (2k, 2k + 1), as in `circuits.apply`. For qudits it is int32, (2k, 2k).
    """

    def __init__(
        self, images: HostMatrix, first: PureState, second: PureState, partition: Partition
    ) -> None:
        """`images` is one tableau of all qubits, which turns `first` into `second` up to signs."""
        self._images, self._num_parties = images, partition.num_parties
        (self._labels,) = transfers.fetch([partition.labels])
        self._signs = None
        if isinstance(first, StabilizerState) and isinstance(second, StabilizerState):
            self._signs = _find_signs(images, first, second)

    def __len__(self) -> int:
        return self._num_parties

    @overload
    def __getitem__(self, party: int) -> NDArray[Any]: ...

    @overload
    def __getitem__(self, party: slice) -> list[NDArray[Any]]: ...

    def __getitem__(self, party: int | slice) -> Any:
        if isinstance(party, slice):
            return [self[each] for each in range(len(self))[party]]
        qubits = np.flatnonzero(self._labels == range(len(self))[party])
        rows = np.concatenate([qubits, len(self._labels) + qubits])
        entries = self._images[rows].columns(rows).entries()
        if self._signs is None:
            return entries.astype(np.int32)
        return np.column_stack([entries, self._signs[rows]])

    def to_stim(self) -> Any:
        """All the gates as one `stim.Circuit` of X, Z, H, S, CZ and CX, on the state's own qubits.

        A party of k qubits takes up to about k² gates. If the last qubit has none, it gets an I.

        >>> import stim
        >>> gates = js.extract(js.circuits.zeros(1), js.Partition([[0]])).gates
        >>> stim.PauliString("Z").after(gates.to_stim())
        stim.PauliString("+X")
        """
        if self._signs is None:
            raise InputError(
                "Stim has only qubits, but these gates are for a QuditState",
                advice="take each party's tableau, as gates[party]",
            )
        return objects.stim_circuit(layers_of(self._images), self._signs)

    def __repr__(self) -> str:
        sites = "qudits" if self._signs is None else "qubits"
        return f"<Gates on {len(self._labels):,} {sites}, inside {len(self):,} parties>"


def inverse_tableau(images: HostMatrix) -> HostMatrix:
    """A Clifford gate keeps the form J, so the inverse of its matrix M is J Mᵀ Jᵀ."""
    return turned(turned(images.T).T).T


def _find_signs(
    images: HostMatrix, first: StabilizerState, second: StabilizerState
) -> NDArray[np.bool_]:
    """With all signs +, the gates are right up to a Pauli product, which the graph forms show."""

    def generators(state: StabilizerState) -> Generators:
        return Generators(*(part[None] for part in transfers.fetch(list(generators_of(state)))))

    no_signs: Any = np.zeros(len(images), bool)
    tableau = Generators(*(part[None] for part in (*halves_of(images.T), no_signs)))
    moved = run_on_host(conjugated, generators(first), tableau)
    graph, gates = run_on_host(signed_graph, moved)
    wanted_graph, wanted = run_on_host(signed_graph, generators(second))
    assert all(map(np.array_equal, (graph, gates.h, gates.s), (wanted_graph, wanted.h, wanted.s)))

    # A graph's Z gate is an X gate after H. Each flips the rows that anticommute with it.
    flips = gates.z ^ wanted.z
    pauli = HostMatrix.of(BITS, np.hstack([flips & gates.h, flips & ~gates.h]))
    return (images @ turned(pauli.T)).entries()[:, 0] == 1
