"""The methods that a kind of state must supply."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from jax import Array

from jaxstab.base.types import AnyArray
from jaxstab.engines.choice import Choice
from jaxstab.invariants import Invariant
from jaxstab.measures.kinds.reading import Logs, Reading
from jaxstab.pieces.chains import Totals
from jaxstab.states.base import SomeState
from jaxstab.states.partition import Partition
from jaxstab.subgroups.decomposition import GHZDecomposition

Value = TypeVar("Value")


class Kind(ABC, Generic[SomeState, Value]):
    """A type of state, and the type of its Z. Arguments arrive checked; batch axes broadcast."""

    value_type: type[Value]
    # The words for its values in reports. Saved runs hold them, so they must never change.
    unit_name: str
    log_name: str
    note_on_sign: str = ""
    # Whether a partition leaves out one more party, which the state's purification has.
    has_environment: bool = False
    # Up to so many parties share only known pieces, if the dimension is prime.
    parties_with_pieces: int = 3
    has_list_bell_pairs: bool = False

    # Entropies

    @abstractmethod
    def cut_entropies(
        self, state: SomeState, labels: Array, subsets: AnyArray, num_parties: int
    ) -> Logs:
        """S(R) for sets R of parties, (..., cuts), with party a at bit a of each of `subsets`."""

    @abstractmethod
    def list_entropies(self, state: SomeState, qubits: AnyArray) -> Logs:
        """S of short lists, (..., regions, k), padded with -1: (..., regions)."""

    def list_bell_pairs(self, state: SomeState, qubits: AnyArray, in_first: int) -> Logs:
        """Between the start of each such list and its rest, if the kind `has_list_bell_pairs`."""
        raise NotImplementedError

    @abstractmethod
    def prefix_entropies(self, state: SomeState, order: AnyArray) -> Logs:
        """S of the first k qubits of `order`, for k = 0 … V."""

    @abstractmethod
    def as_entropy(self, state: SomeState, logs: Logs) -> AnyArray:
        """The array that a user gets for an entropy, or for a sum of entropies."""

    @abstractmethod
    def decompose(self, state: SomeState, labels: Array) -> GHZDecomposition:
        """The pieces that three parties share. It is called only for a prime dimension."""

    def count_totals_and_cycles(
        self, state: SomeState, partition: Partition
    ) -> tuple[Totals, Array]:
        """What the continuation in n needs. Only a kind with pieces of four parties has it."""
        raise NotImplementedError

    # Invariants

    @abstractmethod
    def evaluate(
        self, state: SomeState, partition: Partition, invariant: Invariant, method: str = "auto"
    ) -> Value:
        """Z, exactly."""

    @abstractmethod
    def evaluate_with_totals(
        self, state: SomeState, partition: Partition, invariant: Invariant
    ) -> tuple[Value, Totals]:
        """Z and the totals of four parties. It is called only for a prime dimension."""

    @abstractmethod
    def choose_method(self, state: SomeState, partition: Partition, invariant: Invariant) -> Choice:
        """What "auto" stands for."""

    @abstractmethod
    def read(self, state: SomeState, z: Value) -> Reading:
        """log |Z|, and the sign of Z."""

    @abstractmethod
    def columns(self, z: Value) -> dict[str, list[Any]]:
        """Z in the cells of a table: for each column, a cell for each state."""

    # Building and shrinking states

    @abstractmethod
    def join(self, states: Sequence[SomeState]) -> SomeState:
        """The tensor product."""

    @abstractmethod
    def entangled_part(self, state: SomeState, partition: Partition) -> tuple[SomeState, Partition]:
        """The same entanglement on Σ_a S(a) qubits. The arguments are not traced."""

    def shrink(self, state: SomeState, partition: Partition) -> tuple[SomeState, Partition]:
        """A smaller problem with the same entanglement, where that pays before several measures."""
        return state, partition

    # Estimates of work, by which an ensemble sizes its pieces

    @abstractmethod
    def relative_cost(self, invariant: Invariant) -> int:
        """Roughly the work of `evaluate` on a general state, in eliminations of V rows."""

    @abstractmethod
    def bit_operations(self, costs: Sequence[int], size: int) -> int:
        """Roughly the work of drawing one state, and of measures with these relative costs."""

    @abstractmethod
    def state_bytes(self, size: int) -> int:
        """The memory of one state."""
