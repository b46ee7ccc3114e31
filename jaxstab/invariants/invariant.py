"""A multi-invariant: one permutation of the replicas for each party."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count, as_integers, describe_count, first_index, require_type
from jaxstab.base.ownership import owned
from jaxstab.base.types import ArrayLike
from jaxstab.errors import InputError, LimitError

_MAX_COMPARED_ENTRIES = 1 << 20
_MAX_HASHED_ENTRIES = 1 << 14

_ROW = re.compile(r"\s*(\([0-9,\s]*\)\s*)*")
_Cycles = list[list[str]]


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

    @classmethod
    def _from_table(cls, table: NDArray[np.int32]) -> Invariant:
        """For a table that is known to be right, and is `owned`."""
        invariant = cls.__new__(cls)
        invariant._table, invariant._shape, invariant._family = table, table.shape, None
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
        build = _build_small if self._is_small else _build
        return build(self._family.build, self._family.arguments)

    @property
    def _is_small(self) -> bool:
        return math.prod(self._shape) <= _MAX_HASHED_ENTRIES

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
        # Hashing never builds a family's large table. Small invariants come by the thousand.
        return hash((self._shape, self._table.tobytes() if self._is_small else None))

    def __repr__(self) -> str:
        if self._family is not None:
            return self._family.name
        if self._table.size <= 64:
            return f"Invariant({self._table.tolist()})"
        return f"Invariant(num_parties={self.num_parties}, num_replicas={self.num_replicas})"


def _build(build: Callable[..., Any], arguments: tuple[Any, ...]) -> NDArray[np.int32]:
    return owned(np.asarray(build(*arguments), np.int32))


_build_small = lru_cache(maxsize=256)(_build)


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


def parse_cycles(rows: Iterable[str], num_replicas: int | None) -> NDArray[np.int32]:
    """The 0-based table, (q, n), of one string of cycles per party."""
    if isinstance(rows, str) or not np.iterable(rows):
        raise InputError(f'expected one string per party, such as ["(12)", "()"], got {rows!r}')
    texts = list(rows)
    written = [_tokens(text, party) for party, text in enumerate(texts)]
    read = [_split_digits(cycles) for cycles in written]
    numbers = [[[int(token) for token in cycle] for cycle in cycles] for cycles in read]
    if num_replicas is None:
        num_replicas = max((max(cycle) for cycles in numbers for cycle in cycles), default=1)
    size = as_count(
        num_replicas,
        "the number of replicas",
        minimum=1,
        maximum=limits.CYCLE_REPLICAS,
        advice="a named family, such as coxeter, needs no list",
    )

    table = np.tile(np.arange(size, dtype=np.int32), (len(texts), 1))
    for party, cycles in enumerate(numbers):
        name = f"row {party}, {texts[party]!r},"
        if size > 9 and read[party] != written[party]:
            raise InputError(
                f"{name} is ambiguous with {size} replicas: separate the numbers, as in (1 2), "
                "and write either every fixed point or none"
            )
        seen: set[int] = set()
        for cycle in cycles:
            for replica, image in zip(cycle, cycle[1:] + cycle[:1], strict=True):
                if not 1 <= replica <= size:
                    raise InputError(f"{name} has {replica}, but replicas are 1..{size}")
                if replica in seen:
                    raise InputError(f"{name} has {replica} twice")
                seen.add(replica)
                table[party, replica - 1] = min(image, size) - 1
    return table


def format_cycles(permutation: NDArray[np.int32]) -> str:
    """Every cycle, fixed points included, with spaces once a number needs two digits."""
    images = dict(enumerate(permutation.tolist()))
    separator = " " if len(images) > 9 else ""
    cycles = []
    for replica in range(len(images)):
        cycle = []
        while replica in images:
            cycle.append(str(replica + 1))
            replica = images.pop(replica)
        if cycle:
            cycles.append(f"({separator.join(cycle)})")
    return "".join(cycles)


def _tokens(text: object, party: int) -> _Cycles:
    if not isinstance(text, str) or not _ROW.fullmatch(text):
        raise InputError(f'row {party} must be cycles, such as "(12)(3)", got {text!r}')
    cycles = (re.findall("[0-9]+", cycle) for cycle in text.split(")"))
    return [cycle for cycle in cycles if cycle]


def _split_digits(cycles: _Cycles) -> _Cycles:
    """Read "(12)" as 1 and 2, unless the row lists every replica and so means twelve."""
    tokens = [token for cycle in cycles for token in cycle]
    if set(tokens) == {str(k + 1) for k in range(len(tokens))}:
        return cycles
    return [list(cycle[0]) if len(cycle) == 1 else cycle for cycle in cycles]
