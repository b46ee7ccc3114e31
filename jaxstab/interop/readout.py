"""Finds a circuit's readout from its data flow, in one way for Stim and for Qiskit.

The readout is every one-qubit measurement after which nothing uses its qubit or its outcome. A
reset that ends such a qubit's life goes with it, unless a plain readout comes later: then the two
are a round of error correction.
"""

from collections.abc import Callable, Hashable, Iterable, Set
from typing import TypeVar

from jaxstab.errors import option, warn

T = TypeVar("T")


class Readout:
    """Is told of each operation, from the last to the first, and says which to leave out."""

    def __init__(self, known: Set[int] = frozenset()) -> None:
        # The qubits that are read out, if an earlier pass has found them.
        self._known = known
        self.read: set[int] = set()
        # The qubits and the outcomes that later operations use.
        self.busy: set[int] = set()
        self.needed: set[int] = set()
        self._reset: set[int] = set()
        self._has_plain = False

    def gate(self, qubits: Iterable[int], outcomes: Iterable[int] = ()) -> None:
        self.busy.update(qubits)
        self.needed.update(outcomes)

    def measurement(self, qubit: int, outcome: int, resets: bool = False) -> bool:
        is_needed = outcome in self.needed
        self.needed.discard(outcome)
        if is_needed or qubit in self.busy or (resets and self._has_plain):
            self.busy.add(qubit)
            return False
        self._has_plain |= not resets and qubit not in self._reset
        self.read.add(qubit)
        return True

    def reset(self, qubit: int) -> bool:
        if self._has_plain or qubit in self.busy or qubit in self.read:
            self.busy.add(qubit)
            return False
        self._reset.add(qubit)
        return qubit in self._known

    def progress(self) -> Hashable:
        """Changes whenever what is known of the qubits does."""
        return len(self.read), len(self.busy), len(self._reset), self._has_plain


def follow_choice(
    whole: T, shorten: Callable[[Readout], T], before_readout: bool | None, num_qubits: int
) -> T:
    """The circuit to run. Without a choice the readout stays, and the user is told.

    `shorten` shows a Readout every operation, and gives the circuit without those that it drops.
    """
    if before_readout is not None and not before_readout:
        return whole
    shorten(found := Readout())
    if found.read and before_readout:
        return shorten(Readout(found.read))
    if found.read:
        effect = "a product state" if len(found.read) == num_qubits else "them unentangled"
        warn(
            f"the circuit ends by measuring {len(found.read)} of its {num_qubits} qubits, which "
            f"leaves {effect}; for the state before that, pass {option('before_readout', True)}",
            option="before_readout",
        )
    return whole
