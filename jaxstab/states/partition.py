"""The assignment of qubits to parties."""

from collections.abc import Iterable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxstab.base import limits
from jaxstab.base.checks import (
    as_count,
    as_integers,
    broadcast_batches,
    check_states,
    first_index,
    in_batch,
    is_traced,
    require_type,
)
from jaxstab.base.types import AnyArray, ArrayLike, Shape
from jaxstab.errors import InputError
from jaxstab.runtime.arrays import to_device, xp
from jaxstab.runtime.batch import Batch
from jaxstab.runtime.paths import keep_small
from jaxstab.runtime.programs import program
from jaxstab.runtime.tracing import eager_if_known
from jaxstab.states.base import State, require_state, size_of
from jaxstab.states.mixed import MixedState, QubitState, require_qubits
from jaxstab.states.state import StabilizerState

HOW_TO_PARTITION = (
    "use Partition(...) for each party's qubits, or Partition.from_labels or Partition.from_sizes"
)


@jax.tree_util.register_pytree_node_class
class Partition(Batch):
    """A party for every qubit: an immutable pytree, built from each party's qubits.

    Parties may be empty. The labels are data and the number of parties is static, so a new
    partition of the same qubits recompiles nothing.

    >>> js.Partition([[0, 2], [1], []]).labels.tolist()
    [0, 1, 0]
    """

    _labels: Array
    _num_parties: int

    def __init__(self, groups: Iterable[Iterable[int]]) -> None:
        if not np.iterable(groups):
            raise InputError(f"expected a list of each party's qubits, got {groups!r}")
        party_of: dict[int, int] = {}
        groups = list(groups)
        for party, group in enumerate(groups):
            for qubit in _as_qubits(group, party):
                if qubit in party_of:
                    raise InputError(
                        f"qubit {qubit} is listed twice, in party {party_of[qubit]} "
                        f"and in party {party}"
                    )
                party_of[qubit] = party
        try:
            labels = [party_of[qubit] for qubit in range(len(party_of))]
        except KeyError as missing:
            raise InputError(f"qubit {missing} is in no party; qubits count from 0") from None
        self._labels, self._num_parties = _checked_labels(labels, len(groups))

    @classmethod
    def from_labels(cls, labels: ArrayLike, num_parties: int | None = None) -> "Partition":
        """Qubit j is in party `labels[..., j]`. Batch axes broadcast against a state's.

        `num_parties` defaults to the largest label plus one. Traced labels need it given, and
        must lie within it.

        >>> js.Partition.from_labels([[0, 1, 1], [2, 2, 0]]).sizes.tolist()
        [[1, 2, 0], [1, 0, 2]]
        """
        checked, num_parties = _checked_labels(labels, num_parties)
        return cls.tree_unflatten(num_parties, (checked,))

    @classmethod
    def from_sizes(cls, sizes: Iterable[int]) -> "Partition":
        """Consecutive blocks of qubits, one for each of `sizes`.

        >>> js.Partition.from_sizes([2, 0, 1]).labels.tolist()
        [0, 0, 2]
        """
        if not np.iterable(sizes):
            raise InputError(f"expected a list of each party's size, got {sizes!r}")
        counts = [as_count(size, f"the size of party {party}") for party, size in enumerate(sizes)]
        check_states(sum(counts))
        return cls.from_labels(np.repeat(np.arange(len(counts)), counts), len(counts))

    @property
    def labels(self) -> Array:
        """The party of each qubit, int32 (..., V)."""
        return self._labels

    @property
    def sizes(self) -> Array:
        """The number of qubits in each party, int32 (..., q)."""
        return _count_members(self)

    @property
    def num_parties(self) -> int:
        return self._num_parties

    @property
    def num_qubits(self) -> int:
        return self._labels.shape[-1]

    @property
    def shape(self) -> Shape:
        """The batch axes; () for one partition."""
        return self._labels.shape[:-1]

    def tree_flatten(self) -> tuple[tuple[Array], int]:
        return (self._labels,), self._num_parties

    @classmethod
    def tree_unflatten(cls, num_parties: int, leaves: tuple[Array]) -> "Partition":
        partition = cls.__new__(cls)
        (partition._labels,), partition._num_parties = leaves, num_parties
        return partition

    def __repr__(self) -> str:
        if not isinstance(self._labels, jax.Array | np.ndarray):
            return f"Partition({self._labels!r})"
        if not (self.shape or is_traced(self)) and self.num_qubits > 16 >= self.num_parties:
            labels = np.asarray(self._labels)
            sizes = np.bincount(labels, minlength=self.num_parties).tolist()
            in_order = (np.diff(labels) >= 0).all()
            return f"Partition.from_sizes({sizes})" if in_order else f"Partition({sizes=})"
        if self.shape or max(self.num_qubits, self.num_parties) > 16 or is_traced(self):
            return (
                f"Partition(num_qubits={self.num_qubits}, num_parties={self.num_parties}, "
                f"shape={self.shape})"
            )
        members = np.arange(self.num_parties)[:, None] == np.asarray(self._labels)
        return f"Partition({[np.flatnonzero(row).tolist() for row in members]})"


# One partition, as `batched` takes it.
PARTITION = "int[V]"


def equal_blocks(num_qubits: int, num_parties: int) -> Partition:
    """Consecutive blocks, as equal as possible, with larger ones first."""
    size, extra = divmod(num_qubits, num_parties)
    return Partition.from_sizes([size + (party < extra) for party in range(num_parties)])


def party_members(labels: Array, num_parties: int) -> Array:
    """Labels (..., V) to booleans (..., q, V)."""
    return labels[..., None, :] == np.arange(num_parties, dtype=np.int32)[:, None]


@program
def merge_into(partition: Partition, *, blocks: int) -> Partition:
    """Every way to merge the parties into so many, along a new last batch axis."""
    ways: list[tuple[int, ...]] = [(0,)]
    for _ in range(partition.num_parties - 1):
        # The next party joins a block that has begun, or begins the next one.
        ways = [(*way, block) for way in ways for block in range(max(way) + 2)]
    table = np.array([way for way in ways if max(way) + 1 == blocks], np.int32)
    labels = xp.moveaxis(xp.asarray(table.T)[partition.labels], -1, -2)
    return Partition.tree_unflatten(blocks, (labels,))


@program
def _count_members(partition: Partition) -> Array:
    keep_small(1, partition.labels.size * partition.num_parties)
    return party_members(partition.labels, partition.num_parties).sum(-1, dtype=np.int32)


def as_qubit_problem(state: QubitState, partition: Partition) -> tuple[StabilizerState, Partition]:
    """As `as_problem`, for a function that takes only qubits."""
    require_qubits(state)
    return as_problem(state, partition)


def as_problem(state: State, partition: Partition) -> tuple[Any, Partition]:
    """A pure state and a partition that fits it. A mixed state's environment is a last party."""
    require_state(state)
    check_qubits(partition, size_of(state))
    broadcast_batches(state=state.shape, partition=partition.shape)
    if not isinstance(state, MixedState):
        return state, partition
    # Known labels stay known, which some engines need.
    with eager_if_known(partition):
        whole = _with_last_party(partition)
    return state.purify(), whole


def describe_count_of_parties(given: State, whole: Partition) -> str:
    """For a message about what `as_problem` made of the `given` state's partition."""
    environment = ", with the state's environment," if isinstance(given, MixedState) else ""
    return f"the partition{environment} has {whole.num_parties}"


def with_environment(labels: Array, party: int) -> Array:
    """Labels for a purification, whose added qubits all belong to one party."""
    return xp.concatenate([labels, 0 * labels + party], -1)


@program
def _with_last_party(partition: Partition) -> Partition:
    count = partition.num_parties
    return Partition.tree_unflatten(count + 1, (with_environment(partition.labels, count),))


def check_qubits(partition: Partition, num_qubits: int) -> None:
    require_type(partition, Partition, "partition", HOW_TO_PARTITION)
    have, need = partition.num_qubits, num_qubits
    if have != need:
        cause = f"qubit {have} is in no party" if have < need else f"there is no qubit {need}"
        raise InputError(f"{cause}: the state has {need} qubits and the partition {have}")


def _as_qubits(group: Any, party: int) -> list[int]:
    if not np.iterable(group):
        raise InputError(
            f"party {party} must be a list of qubits, got {group!r}; for one number per qubit "
            "or per party, use Partition.from_labels or Partition.from_sizes"
        )
    if isinstance(group, range):
        check_states(len(group))
    qubits = as_integers(
        group if hasattr(group, "shape") else list(group), f"party {party}'s qubits"
    )
    if is_traced(qubits):
        raise InputError("groups cannot be traced; use Partition.from_labels")
    if qubits.ndim != 1 or (qubits < 0).any():
        raise InputError(f"party {party} must be a flat list of qubits from 0 up, got {group!r}")
    return qubits.tolist()


def _checked_labels(labels: Any, num_parties: int | None) -> tuple[Array, int]:
    values: AnyArray = as_integers(labels, "labels")
    if values.ndim == 0 or values.shape[-1] == 0:
        raise InputError(
            f"a partition needs at least one qubit, got labels of shape {values.shape}"
        )
    if num_parties is None:
        if is_traced(values):
            raise InputError("traced labels need num_parties")
        num_parties = int(values.max(initial=0)) + 1
    num_parties = as_count(
        num_parties,
        "num_parties",
        minimum=1,
        maximum=limits.PARTIES,
        advice="number the parties without gaps",
    )
    if not is_traced(values) and (index := first_index((values < 0) | (values >= num_parties))):
        raise InputError(
            f"qubit {index[-1]} is in no party: its label is {values[index]}, and the parties "
            f"are 0..{num_parties - 1}{in_batch(index[:-1])}"
        )
    # Known labels stay known inside a jitted function, for the methods that need their sizes.
    with eager_if_known(values):
        return to_device(values.astype(np.int32)), num_parties
