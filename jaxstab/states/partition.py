"""The assignment of qubits to parties."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import (
    as_count,
    as_integers,
    first_index,
    in_batch,
    is_traced,
    require_type,
)
from jaxstab.base.types import AnyArray, ArrayLike, Shape, SplitOff
from jaxstab.errors import InputError
from jaxstab.runtime.batch import Batch
from jaxstab.runtime.paths import eager_if_known, keep_small, to_device, xp
from jaxstab.runtime.programs import program
from jaxstab.states.sparse.validation import check_sparse_qubits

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
        members = [_as_qubits(group, party) for party, group in enumerate(groups)]
        self._labels, self._num_parties = _checked_labels(_labels_of(members), len(members))

    @classmethod
    def from_labels(cls, labels: ArrayLike, num_parties: int | None = None) -> Partition:
        """Qubit j is in party `labels[..., j]`. Batch axes broadcast against a state's.

        `num_parties` defaults to the largest label plus one. Traced labels need it given, and
        must lie within it.

        >>> js.Partition.from_labels([[0, 1, 1], [2, 2, 0]]).sizes.tolist()
        [[1, 2, 0], [1, 0, 2]]
        """
        checked, num_parties = _checked_labels(labels, num_parties)
        return cls.tree_unflatten(num_parties, (checked,))

    @classmethod
    def from_sizes(cls, sizes: Iterable[int]) -> Partition:
        """Consecutive blocks of qubits, one for each of `sizes`.

        >>> js.Partition.from_sizes([2, 0, 1]).labels.tolist()
        [0, 0, 2]
        """
        if not np.iterable(sizes):
            raise InputError(f"expected a list of each party's size, got {sizes!r}")
        counts = [as_count(size, f"the size of party {party}") for party, size in enumerate(sizes)]
        check_sparse_qubits(sum(counts))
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
    def tree_unflatten(cls, num_parties: int, leaves: tuple[Array]) -> Partition:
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


def gather_counts(each: Sequence[Mapping[tuple[int, ...], int]], batch: Shape) -> SplitOff:
    """From the counts for sets of parties in each entry of a batch, an array for each set."""
    sets = sorted({parties for counts in each for parties in counts})
    return {own: np.reshape([counts.get(own, 0) for counts in each], batch) for own in sets}


def check_qubits(partition: Partition, num_qubits: int) -> None:
    require_type(partition, Partition, "partition", HOW_TO_PARTITION)
    have, need = partition.num_qubits, num_qubits
    if have != need:
        cause = f"qubit {have} is in no party" if have < need else f"there is no qubit {need}"
        raise InputError(f"{cause}: the state has {need} qubits and the partition {have}")


def _labels_of(members: list[NDArray[np.int64]]) -> NDArray[np.int64]:
    qubits = np.concatenate([np.zeros(0, np.int64), *members])
    parties = np.repeat(np.arange(len(members)), [len(own) for own in members])
    order = np.argsort(qubits, kind="stable")
    if (repeats := np.flatnonzero(np.diff(qubits[order]) == 0)).size:
        earliest = repeats[order[repeats + 1].argmin()]
        first, second = order[earliest : earliest + 2]
        raise InputError(
            f"qubit {qubits[first]} is listed twice, in party {parties[first]} "
            f"and in party {parties[second]}"
        )
    if missing := first_index(qubits[order] != np.arange(len(qubits))):
        raise InputError(f"qubit {missing[0]} is in no party; qubits count from 0")
    return parties[order]


def _as_qubits(group: Any, party: int) -> NDArray[np.int64]:
    if not np.iterable(group):
        raise InputError(
            f"party {party} must be a list of qubits, got {group!r}; for one number per qubit "
            "or per party, use Partition.from_labels or Partition.from_sizes"
        )
    if isinstance(group, range):
        check_sparse_qubits(len(group))
    qubits = as_integers(
        group if hasattr(group, "shape") else list(group), f"party {party}'s qubits"
    )
    if is_traced(qubits):
        raise InputError("groups cannot be traced; use Partition.from_labels")
    if qubits.ndim != 1 or (qubits < 0).any():
        raise InputError(f"party {party} must be a flat list of qubits from 0 up, got {group!r}")
    return np.asarray(qubits, np.int64)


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
