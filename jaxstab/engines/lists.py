"""What an engine is asked for: one invariant, or a list of them, which adds a last axis to Z."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeVar

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.base.checks import is_traced
from jaxstab.invariants import Invariant
from jaxstab.runtime.batching import map_parts
from jaxstab.runtime.paths import keep_small, xp
from jaxstab.runtime.programs import program, run_on_host

T = TypeVar("T")
# The permutations of one invariant, (q, n). Or for a list, (k, q, n) for each run of equal n.
Tables = Any


@dataclass(frozen=True)
class Invariants:
    """All have the same number of parties, and there is at least one."""

    members: tuple[Invariant, ...]
    is_list: bool = True

    @classmethod
    def only(cls, invariant: Invariant) -> "Invariants":
        return cls((invariant,), is_list=False)

    def __iter__(self) -> Iterator[Invariant]:
        return iter(self.members)

    @functools.cached_property
    def largest(self) -> Invariant:
        """The one with the most replicas, which decides whether an engine can take them."""
        return max(self.members, key=attrgetter("num_replicas"))

    @property
    def tables(self) -> Tables:
        if not self.is_list:
            return self.largest.permutations
        runs = itertools.groupby(self.members, attrgetter("num_replicas"))
        return [np.array([invariant.permutations for invariant in run]) for _, run in runs]

    def tabulate(self, function: Callable[[Invariant], Any]) -> NDArray[Any]:
        """The integers that `function` gives, of any size, with a first axis for a list."""
        table = np.array([function(invariant) for invariant in self.members], object)
        return table if self.is_list else table[0, ...]

    def one_by_one(self, evaluate: Callable[[Invariant], T]) -> T:
        """For an engine whose work differs in shape from one invariant to the next."""
        values: list[Any] = [evaluate(invariant) for invariant in self.members]
        return join([value[..., None] for value in values]) if self.is_list else values[0]


def most_replicas(tables: Tables) -> int:
    return max(table.shape[-1] for table in jax.tree.leaves(tables))


def map_tables(
    function: Callable[[Array], T], tables: Tables, items: int, largest: Callable[[int], int]
) -> T:
    """Inside a batched function, apply `function`, from (..., q, n) to (..., items).

    For each invariant of n replicas and each item, it builds `largest(n)` bytes.
    """
    if not isinstance(tables, list):
        return function(tables)
    parts = []
    for table in tables:
        keep_small(len(table) * items, item_bytes := largest(table.shape[-1]))
        parts.append(map_parts(function, xp.asarray(table), items, item_bytes))
    return jax.tree.map(lambda *arrays: xp.concatenate(arrays).swapaxes(0, 1), *parts)


def join(values: Sequence[T], order: NDArray[np.int32] | None = None) -> T:
    """Values side by side in their last batch axis, and then those in the places `order`."""
    leaves = jax.tree.leaves(values)
    if is_traced(leaves) or all(leaf.dtype.itemsize <= 4 for leaf in leaves):
        return _join(values, order)
    # JAX would narrow the wide exponents.
    return run_on_host(_join, jax.tree.map(np.asarray, values), order)


@program
def _join(values: Sequence[Any], order: Array | None) -> Any:
    axis = len(values[0].shape) - 1

    def join_arrays(*arrays: Array) -> Array:
        joined = xp.concatenate(arrays, axis)
        return joined if order is None else joined[(*[slice(None)] * axis, order)]

    return jax.tree.map(join_arrays, *values)
