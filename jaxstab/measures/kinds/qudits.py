"""Pure states of qudits, through eliminations and Gauss sums modulo d."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from jax import Array

from jaxstab.base.types import AnyArray
from jaxstab.engines import gauss_sums
from jaxstab.engines.choice import Choice
from jaxstab.engines.gauss_sums import QuditValue
from jaxstab.errors import InputError, option
from jaxstab.invariants import Invariant
from jaxstab.measures.kinds.kind import Kind
from jaxstab.measures.kinds.reading import Logs, Reading, in_units_of_log_d
from jaxstab.pieces.chains import SINGLES_AND_PAIRS, Totals
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import join_in_halves
from jaxstab.states.partition import Partition, merge_into
from jaxstab.states.qudits.state import QuditState, join
from jaxstab.states.qudits.validation import check_qudit_states
from jaxstab.subgroups import qudit_cuts, qudit_entangled
from jaxstab.subgroups.decomposition import GHZDecomposition

_ONLY_METHOD = Choice("elimination", "qudits have one engine, which reduces the big graph modulo d")


class Qudits(Kind[QuditState, QuditValue]):
    value_type = QuditValue
    unit_name = "units of log d"
    log_name = "log_d"
    note_on_sign = ', where "Z < 0" stands for any phase but 0'

    def cut_entropies(
        self, state: QuditState, labels: Array, subsets: AnyArray, num_parties: int
    ) -> Logs:
        regions = (subsets[..., None] >> labels[..., None, :]) & 1 == 1
        return qudit_cuts.entropies(state[..., None], regions)

    def list_entropies(self, state: QuditState, qubits: AnyArray) -> Logs:
        return qudit_cuts.list_entropies(state, qubits)

    def prefix_entropies(self, state: QuditState, order: AnyArray) -> Logs:
        return qudit_cuts.prefix_entropies(state, order)

    def as_entropy(self, state: QuditState, logs: Logs) -> AnyArray:
        return in_units_of_log_d(logs, state.d)

    def decompose(self, state: QuditState, labels: Array) -> GHZDecomposition:
        return qudit_cuts.decompose(state, labels)

    def evaluate(
        self, state: QuditState, partition: Partition, invariant: Invariant, method: str = "auto"
    ) -> QuditValue:
        if not isinstance(method, str) or method not in ("auto", _ONLY_METHOD.method):
            raise InputError(
                f"{option('method')} does not apply to qudits, which have one engine; leave it out"
            )
        return gauss_sums.evaluate(state, partition, invariant)

    def evaluate_with_totals(
        self, state: QuditState, partition: Partition, invariant: Invariant
    ) -> tuple[QuditValue, Totals]:
        return self.evaluate(state, partition, invariant), _totals(state, partition)

    def choose_method(
        self, state: QuditState, partition: Partition, invariant: Invariant
    ) -> Choice:
        return _ONLY_METHOD

    def read(self, state: QuditState, z: QuditValue) -> Reading:
        logs_of_square, sign = _logs_and_sign(z)
        return Reading(logs_of_square, state.d, scale=Fraction(1, 2), sign=sign, z=z)

    def columns(self, z: QuditValue) -> dict[str, list[Any]]:
        exponents = np.reshape(np.asarray(z.exponents), (-1, len(z.primes))).tolist()
        squares = [
            "0" if is_zero else "*".join(map("{}^{}".format, z.primes, own))
            for is_zero, own in zip(np.ravel(z.zero), exponents, strict=True)
        ]
        return {"phase": np.ravel(z.phase).tolist(), "square": squares}

    def join(self, states: Sequence[QuditState]) -> QuditState:
        size = sum(state.num_qudits for state in states)
        check_qudit_states(size, np.broadcast_shapes(*(state.shape for state in states)))
        return join_in_halves(join, states)

    def entangled_part(
        self, state: QuditState, partition: Partition
    ) -> tuple[QuditState, Partition]:
        return qudit_entangled.entangled_part(state, partition)

    def relative_cost(self, invariant: Invariant) -> int:
        return invariant.num_replicas**3

    def bit_operations(self, costs: Sequence[int], size: int) -> int:
        # An entry takes a word and not a bit, and no tables help.
        return 32 * (8 + sum(costs)) * size**3

    def state_bytes(self, size: int) -> int:
        return 4 * size**2


@program
def _logs_and_sign(z: QuditValue) -> tuple[Logs, Array]:
    logs = tuple(z.exponents[..., k] for k in range(len(z.primes)))
    return logs, xp.where(z.zero, 0, xp.where(z.phase == 0, 1, -1)).astype(xp.int32)


@program
def _totals(state: QuditState, partition: Partition) -> Totals:
    merged = qudit_cuts.decompose(state[..., None], merge_into(partition, blocks=3).labels)
    ghz, bells = merged.ghz, merged.bell_ab + merged.bell_bc + merged.bell_ac
    (entropies,) = Qudits().cut_entropies(state, partition.labels, SINGLES_AND_PAIRS, 4)
    singles, pairs, ghz, bells = (
        counts.sum(-1, dtype=xp.int32)
        for counts in (entropies[..., :4], entropies[..., 4:], ghz, bells)
    )
    return Totals(singles, singles - pairs, ghz, bells)
