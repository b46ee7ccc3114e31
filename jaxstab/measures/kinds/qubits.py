"""Pure states of qubits, through subgroup ranks and the engines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax import Array

from jaxstab.base.types import AnyArray
from jaxstab.bits.words import packed_bytes
from jaxstab.circuits import subsystems
from jaxstab.engines import choice, pieces
from jaxstab.engines.evaluate import evaluate
from jaxstab.engines.result import InvariantValue
from jaxstab.invariants import Invariant
from jaxstab.measures.kinds.kind import Kind
from jaxstab.measures.kinds.reading import Logs, Reading
from jaxstab.pieces.chains import Totals
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups import cuts, decomposition, entangled, small_regions


class Qubits(Kind[StabilizerState, InvariantValue]):
    value_type = InvariantValue
    unit_name = "bits"
    log_name = "log2"
    parties_with_pieces = 4
    has_list_bell_pairs = True

    def cut_entropies(
        self, state: StabilizerState, labels: Array, subsets: AnyArray, num_parties: int
    ) -> Logs:
        return (cuts.cut_entropies(state, labels, subsets, num_parties=num_parties),)

    def list_entropies(self, state: StabilizerState, qubits: AnyArray) -> Logs:
        return (small_regions.entropies(state, qubits),)

    def list_bell_pairs(self, state: StabilizerState, qubits: AnyArray, in_first: int) -> Logs:
        return (small_regions.bell_pairs(state, qubits, in_first=in_first),)

    def prefix_entropies(self, state: StabilizerState, order: AnyArray) -> Logs:
        return (cuts.prefix_entropies(state, order),)

    def as_entropy(self, state: StabilizerState, logs: Logs) -> AnyArray:
        (bits,) = logs
        return bits

    def decompose(self, state: StabilizerState, labels: Array) -> decomposition.GHZDecomposition:
        return decomposition.decompose(state, labels)

    def count_totals_and_cycles(
        self, state: StabilizerState, partition: Partition
    ) -> tuple[Totals, Array]:
        return pieces.find_totals_and_cycles(state, partition)

    def evaluate(
        self,
        state: StabilizerState,
        partition: Partition,
        invariant: Invariant,
        method: str = "auto",
    ) -> InvariantValue:
        return evaluate(state, partition, invariant, method)

    def evaluate_with_totals(
        self, state: StabilizerState, partition: Partition, invariant: Invariant
    ) -> tuple[InvariantValue, Totals]:
        if choice.choose_method(state, partition, invariant).method == "pieces":
            return pieces.evaluate_with_totals(state, partition, invariant)
        state, partition = entangled.shrink(state, partition)
        return evaluate(state, partition, invariant), pieces.find_totals(state, partition)

    def choose_method(
        self, state: StabilizerState, partition: Partition, invariant: Invariant
    ) -> choice.Choice:
        return choice.choose_method(state, partition, invariant)

    def read(self, state: StabilizerState, z: InvariantValue) -> Reading:
        return Reading((z.log2,), sign=z.sign, z=z)

    def columns(self, z: InvariantValue) -> dict[str, list[Any]]:
        return {"sign": np.ravel(z.sign).tolist(), "log2": np.ravel(z.log2).tolist()}

    def join(self, states: Sequence[StabilizerState]) -> StabilizerState:
        return subsystems.join(states)

    def entangled_part(
        self, state: StabilizerState, partition: Partition
    ) -> tuple[StabilizerState, Partition]:
        return entangled.entangled_part(state, partition)

    def shrink(
        self, state: StabilizerState, partition: Partition
    ) -> tuple[StabilizerState, Partition]:
        return entangled.shrink(state, partition)

    def relative_cost(self, invariant: Invariant) -> int:
        return choice.relative_cost(invariant)

    def bit_operations(self, costs: Sequence[int], size: int) -> int:
        # Costly measures eliminate large matrices, where tables save most of the operations.
        return (8 + sum(min(cost, 64 + cost // 4) for cost in costs)) * size**3

    def state_bytes(self, size: int) -> int:
        return 2 * packed_bytes(size, size)
