"""A multi-invariant: one permutation of the replicas for each party."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_integers, describe_count, first_index, require_type
from jaxstab.base.ownership import owned
from jaxstab.base.types import ArrayLike
from jaxstab.errors import InputError, LimitError
from jaxstab.invariants.cycles import format_cycles, parse_cycles

_MAX_COMPARED_ENTRIES = 1 << 20


class Family(NamedTuple):
    """A named invariant whose permutations are `build(*arguments)`.

    A family whose kets are all alike may give `count_components(parties, *arguments)`, so that
    its topology needs no permutations.
    """

    name: str
    build: Callable[..., Any]
    arguments: tuple[Any, ...]
    count_components: Callable[..., int] | None = None


@jax.tree_util.register_static
class Invariant:
    """Z = <ψ|^⊗n σ_1 ⊗ … ⊗ σ_q |ψ>^⊗n, where on party a, ket i meets bra σ_a[i].

    `permutations` has shape (q, n): one row per party, each a permutation of 0 … n - 1.
    Invariants are immutable and hashable, and static under `jit`.

    >>> purity = js.Invariant([[1, 0], [0, 1]])
    >>> purity.num_parties, purity.num_replicas, purity == js.invariants.renyi(2)
    (2, 2, True)
    """

    _shape: tuple[int, int]
    _family: Family | None

    def __init__(self, permutations: ArrayLike) -> None:
        self._table = _checked_table(permutations)
        self._shape, self._family = self._table.shape, None

    @classmethod
    def from_cycles(cls, cycles: Iterable[str], num_replicas: int | None = None) -> Invariant:
        """From one string per party in the paper's cycle notation, which counts from 1.

        Fixed points may be left out. `num_replicas` defaults to the largest number written.
        Past nine replicas, separate the numbers with spaces or commas.

        `cycles` lists those strings.

        >>> js.Invariant.from_cycles(["()", "(123)", "(12)(3)"])
        Invariant([[0, 1, 2], [1, 2, 0], [1, 0, 2]])
        """
        return cls(parse_cycles(cycles, num_replicas))

    def to_cycles(self) -> list[str]:
        """One string per party in cycle notation, which `from_cycles` reads back.

        >>> js.invariants.kempe().to_cycles()
        ['(123)', '(132)', '(1)(2)(3)']
        """
        return [format_cycles(row) for row in self._table]

    @classmethod
    def _from_family(cls, family: Family, num_parties: int, num_replicas: int) -> Invariant:
        invariant = cls.__new__(cls)
        invariant._shape, invariant._family = (num_parties, num_replicas), family
        return invariant

    @property
    def num_parties(self) -> int:
        return self._shape[0]

    @property
    def num_replicas(self) -> int:
        return self._shape[1]

    @property
    def permutations(self) -> NDArray[np.int32]:
        """The read-only table of shape (q, n). A named family builds it on first use."""
        return self._table.view()

    @cached_property
    def _table(self) -> NDArray[np.int32]:
        assert self._family is not None
        if self.num_parties * self.num_replicas > limits.PERMUTATION_ENTRIES:
            raise LimitError(
                f"{self} has {describe_count(self.num_replicas)} replicas, too many to list; "
                "evaluate needs no list for a Coxeter invariant, or for up to three parties"
            )
        return owned(np.asarray(self._family.build(*self._family.arguments), np.int32))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Invariant):
            return NotImplemented
        if self._shape != other._shape:
            return False
        if self._family is not None and other._family is not None:
            # `jit` compares its static arguments, which must not build two huge tables.
            same = self._family[1:] == other._family[1:]
            if same or math.prod(self._shape) > _MAX_COMPARED_ENTRIES:
                return same
        return np.array_equal(self._table, other._table)

    def __hash__(self) -> int:
        # The shape alone, so that hashing never builds a family's permutations.
        return hash(self._shape)

    def __repr__(self) -> str:
        if self._family is not None:
            return self._family.name
        if self._table.size <= 64:
            return f"Invariant({self._table.tolist()})"
        return f"Invariant(num_parties={self.num_parties}, num_replicas={self.num_replicas})"


def check_parties(invariant: Invariant, num_parties: int, source: str) -> None:
    require_type(invariant, Invariant, "invariant")
    if invariant.num_parties != num_parties:
        raise InputError(
            f"{invariant} is for {invariant.num_parties} parties, but {source} has {num_parties}"
        )


def _checked_table(permutations: Any) -> NDArray[np.int32]:
    table = as_integers(permutations, "permutations")
    if not isinstance(table, np.ndarray):
        raise InputError("permutations cannot be traced; build the Invariant outside jit")
    if table.ndim != 2 or table.size == 0:
        raise InputError(
            f"permutations must be one non-empty row per party, got shape {table.shape}"
        )
    replicas = np.arange(table.shape[1])
    if index := first_index((np.sort(table) != replicas).any(-1)):
        row = table[index]
        quoted = f", {row.tolist()}," if len(row) <= 16 else ""
        raise InputError(
            f"row {index[0]}{quoted} is not a permutation of 0..{replicas[-1]}: "
            f"it lacks {np.setdiff1d(replicas, row)[0]}"
        )
    return owned(table.astype(np.int32))
