"""Finds a circuit's readout, in one way for Stim and for Qiskit.

The candidates are the one-qubit measurements after which nothing uses the qubit or the outcome. A
reset that ends such a qubit's life goes with it, unless a plain readout comes later: then the two
are a round of error correction. If the candidates lie in several layers, the earlier ones may be
the last round of syndromes, and the history of their qubits decides.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence, Set
from typing import NamedTuple, TypeVar

from jaxstab.errors import option, warn
from jaxstab.interop.trajectories import list_qubits

T = TypeVar("T")

# "gate", "measure" or "reset", and the qubits of that one operation.
Operation = tuple[str, Sequence[int]]


class Readout:
    """Is told of each operation, from the last to the first, and says which to leave out."""

    def __init__(self, known: Set[int] = frozenset(), staying: Set[int] = frozenset()) -> None:
        # The qubits that are read out, if an earlier pass has found them.
        self._known = known
        # For each candidate's qubit, a number that is the same within a layer, and higher earlier.
        self.read: dict[int, int] = {}
        self._layer = 0
        # The qubits and the outcomes that later operations use.
        self.busy = set(staying)
        self.needed: set[int] = set()
        self._reset: set[int] = set()
        self._has_plain = False

    def gate(self, qubits: Iterable[int], outcomes: Iterable[int] = ()) -> None:
        self.busy.update(qubits)
        self.needed.update(outcomes)
        self.end_layer()

    def end_layer(self) -> None:
        self._layer += 1

    def measurement(self, qubit: int, outcome: int, resets: bool = False) -> bool:
        is_needed = outcome in self.needed
        self.needed.discard(outcome)
        if is_needed or qubit in self.busy or (resets and self._has_plain):
            self.busy.add(qubit)
            return False
        self._has_plain |= not resets and qubit not in self._reset
        self.read[qubit] = self._layer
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
    whole: T,
    shorten: Callable[[Readout], T],
    operations: Iterable[Operation],
    before_readout: bool | None,
    num_qubits: int,
) -> T:
    """The circuit to run. Without a choice the readout stays, and the user is told.

    `shorten` shows a Readout every operation, and gives the circuit without those that it drops.
    `operations` are those of the circuit in order, and are read only if they are needed.
    """
    if before_readout is not None and not before_readout:
        return whole
    shorten(found := Readout())
    if not found.read:
        return whole
    syndromes, doubtful = _find_syndromes(found.read, operations)
    read = found.read.keys() - syndromes
    if not before_readout:
        effect = "a product state" if len(read) == num_qubits else "them unentangled"
        warn(
            f"the circuit ends by measuring {len(read)} of its {num_qubits} qubits, which "
            f"leaves {effect}; for the state before that, pass {option('before_readout', True)}",
            option="before_readout",
        )
        return whole
    if doubtful:
        warn(
            f"it is unclear whether the last measurements of {list_qubits(doubtful)} are "
            f"syndromes, or belong to the later readout of {list_qubits(read - doubtful)}. They "
            f"are {'kept' if syndromes else 'left out'}; to decide, delete the readout from the "
            f"circuit, and pass {option('before_readout', False)}"
        )
    return shorten(Readout(read, syndromes))


def _find_syndromes(
    layers: dict[int, int], operations: Iterable[Operation]
) -> tuple[set[int], set[int]]:
    """The candidates that are no readout, and those for which that is a guess either way."""
    last_layer = min(layers.values())
    early = {qubit for qubit, layer in layers.items() if layer > last_layer}
    if not early:
        return set(), set()
    history, last = _read_history(operations), layers.keys() - early
    if (ancillas := history.ancillas - last) and last - history.ancillas:
        # Whatever is measured before the ancillas have finished, or with them, is no readout.
        end = max(history.last_measured.get(qubit, -1) for qubit in ancillas)
        their_layers = {layers.get(qubit) for qubit in ancillas}
        return {
            q for q in early if history.last_measured[q] < end or layers[q] in their_layers
        }, set()
    # A single round has no reuse to show. But an ancilla is reset, and then meets several qubits.
    meet_several = {qubit for qubit in early if history.couplings[qubit] > 1}
    if meet_several & history.prepared:
        return early, early
    return set(), early if meet_several or early & history.prepared else set()


class _History(NamedTuple):
    # Qubits that take part in gates again after a measurement or a late reset, and those that are
    # reset after a measurement.
    ancillas: set[int]
    # Qubits that are reset before some gate on several qubits, and how many such gates each has.
    prepared: set[int]
    couplings: Counter[int]
    last_measured: dict[int, int]


def _read_history(operations: Iterable[Operation]) -> _History:
    history, reset, renewed = _History(set(), set(), Counter(), {}), set[int](), set[int]()
    for time, (action, qubits) in enumerate(operations):
        if len(qubits) > 1:
            history.couplings.update(qubits)
            history.prepared.update(reset.intersection(qubits))
            history.ancillas.update(renewed.intersection(qubits))
        elif action == "measure":
            history.last_measured.update(dict.fromkeys(qubits, time))
            renewed.update(qubits)
        elif action == "reset":
            reset.update(qubits)
            renewed.update(qubits if history.couplings else ())
            history.ancillas.update(history.last_measured.keys() & set(qubits))
    return history
