"""From any kind of state and a partition to the pure, dense state that measures work on."""

from typing import Any

import numpy as np
from jax import Array

from jaxstab.base.checks import broadcast_batches
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.paths import eager_if_known
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, require_measurable, require_one_of, size_of
from jaxstab.states.mixed import MixedState, QubitState
from jaxstab.states.partition import Partition, check_qubits
from jaxstab.states.sparse import borders
from jaxstab.states.sparse.state import SparseState
from jaxstab.states.state import StabilizerState

AnyQubitState = QubitState | SparseState


def as_qubit_problem(
    state: AnyQubitState, partition: Partition
) -> tuple[StabilizerState, Partition]:
    """As `as_problem`, for a function that takes only qubits."""
    require_one_of(state, ["StabilizerState", "MixedState", "SparseState"])
    return as_problem(state, partition)


def as_problem(state: State, partition: Partition) -> tuple[Any, Partition]:
    """A pure state and a partition that fits it.

    A mixed state's environment is a last party. A sparse state leaves out its unentangled qubits,
    so a measure that counts those adds `count_left_out`.
    """
    require_measurable(state)
    check_qubits(partition, size_of(state))
    broadcast_batches(state=state.shape, partition=partition.shape)
    if isinstance(state, SparseState):
        part, labels = borders.entangled_part(state, partition.labels)
        return part, Partition.from_labels(labels, partition.num_parties)
    if not isinstance(state, MixedState):
        return state, partition
    # Known labels stay known, which some engines need.
    with eager_if_known(partition):
        whole = _with_last_party(partition)
    return state.purify(), whole


def count_left_out(state: State, given: Partition, whole: Partition) -> Any:
    """For each party, (..., q), the qubits that `as_problem` dropped in making `whole`."""
    if not isinstance(state, SparseState):
        return np.zeros(whole.num_parties, np.int32)
    with eager_if_known():
        return np.asarray(given.sizes) - np.asarray(whole.sizes)


def describe_parties(given: State) -> str:
    """For a message about what `as_problem` made of the `given` state's partition."""
    environment = ", with the state's environment," if isinstance(given, MixedState) else ""
    return f"the partition{environment}"


def describe_count_of_parties(given: State, whole: Partition) -> str:
    return f"{describe_parties(given)} has {whole.num_parties}"


def with_environment(labels: Array, party: int) -> Array:
    """Labels for a purification, whose added qubits all belong to one party."""
    return xp.concatenate([labels, 0 * labels + party], -1)


@program
def _with_last_party(partition: Partition) -> Partition:
    count = partition.num_parties
    return Partition.tree_unflatten(count + 1, (with_environment(partition.labels, count),))
