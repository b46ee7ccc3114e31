"""Sums of entropies, and the Bell pairs between two regions, as exact logarithms.

Regions come as masks, or if they are small, as lists. All lists share one pass over their state.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxstab.algebra.modular import require_prime
from jaxstab.base.checks import is_traced
from jaxstab.base.types import AnyArray, Logs
from jaxstab.measures.logarithms import Reading
from jaxstab.measures.regions import as_short_lists, measure_masks
from jaxstab.runtime.paths import xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, dimension_of, size_of
from jaxstab.states.mixed import QubitState
from jaxstab.states.partition import Partition
from jaxstab.subgroups.cuts import cut_entropies, list_bell_pairs, list_entropies
from jaxstab.subgroups.decomposition import count_pieces


@dataclass(frozen=True)
class EntropySum:
    """Unions whose entropies are added and subtracted. "AC" joins the first and third region."""

    plus: tuple[str, ...]
    minus: tuple[str, ...] = ()

    @property
    def unions(self) -> list[list[int]]:
        """Each as the numbers of its regions."""
        return [[ord(letter) - ord("A") for letter in union] for union in self.plus + self.minus]

    @property
    def signs(self) -> list[int]:
        return [1] * len(self.plus) + [-1] * len(self.minus)

    def of_regions(self, state: State, regions: list[AnyArray]) -> Logs:
        """For the result of `read_regions`."""
        if lists := as_short_lists(state, regions):
            return _sum_over_lists(state, lists, terms=self)
        return measure_masks(partial(_sum_over_masks, terms=self), state, regions)

    def __call__(self, state: State, partition: Partition) -> Reading:
        """As a named measure, whose regions are the first parties."""
        masks = [partition.labels == party for party in range(1 + max(map(max, self.unions)))]
        return Reading(_sum_over_masks(state, masks, terms=self), dimension_of(state))


def count_bell_pairs(state: State, regions: list[AnyArray]) -> Logs:
    """Between two regions from `read_regions`. Only dense qubits have a route for lists."""
    if isinstance(state, QubitState) and (lists := as_short_lists(state, regions)):
        return _bell_pairs_of_lists(state, lists)
    return measure_masks(bell_pairs_of_masks, state, regions)


@program
def bell_pairs_of_masks(state: State, regions: Sequence[Array]) -> Logs:
    require_prime(dimension_of(state), "the negativity")
    a, b = regions
    # The parties are a, b and the rest. Traced regions may overlap, and then a has priority.
    labels = 2 - 2 * a.astype(np.int32) - (b & ~a).astype(np.int32)
    return (count_pieces(state, labels).bell_ab,)


@program
def _sum_over_masks(state: State, regions: Sequence[Array], *, terms: EntropySum) -> Logs:
    # Each qubit joins the party whose bits say which regions hold that qubit.
    labels: Any = sum(region.astype(np.int32) << k for k, region in enumerate(regions))
    num_parties = 2 ** len(regions)

    def parties_in(union: list[int]) -> int:
        """A bit for each party that lies in one of these regions."""
        return sum(1 << party for party in range(num_parties) if any(party >> k & 1 for k in union))

    subsets = np.array(list(map(parties_in, terms.unions)), np.int32)
    logs = cut_entropies(state, labels, subsets, num_parties=num_parties)
    signs = np.array(terms.signs, np.int32)
    return tuple((signs * exponents).sum(-1, dtype=np.int32) for exponents in logs)


@program
def _sum_over_lists(state: State, lists: Sequence[AnyArray], *, terms: EntropySum) -> Logs:
    joined = _join(state, [[lists[k] for k in union] for union in terms.unions])
    signed = []
    # Unions of one length are taken together.
    for length in dict.fromkeys(union.shape[-1] for union in joined):
        alike = [k for k, union in enumerate(joined) if union.shape[-1] == length]
        stacked = _library(lists).stack([joined[k] for k in alike])
        logs = _for_each_list(list_entropies, state, stacked)
        signed += [[terms.signs[k] * own[place] for own in logs] for place, k in enumerate(alike)]
    return tuple(sum(of_one_prime) for of_one_prime in zip(*signed, strict=True))


@program
def _bell_pairs_of_lists(state: State, lists: Sequence[AnyArray]) -> Logs:
    def count(state: Any, both: AnyArray) -> Logs:
        return list_bell_pairs(state, both, lists[0].shape[-1])

    return _for_each_list(count, state, *_join(state, [lists]))


def _library(lists: Any) -> Any:
    """Known lists stay in NumPy, where a sparse state needs them."""
    return xp if is_traced(lists) else np


def _join(state: State, unions: Sequence[Sequence[AnyArray]]) -> list[AnyArray]:
    """Each union as one list. All get one batch shape, with no fewer axes than the state's."""
    library, shapes = _library(unions), [part.shape[:-1] for union in unions for part in union]
    shape = np.broadcast_shapes((1,) * len(state.shape), *shapes)
    joined = [
        library.concatenate([library.broadcast_to(a, (*shape, a.shape[-1])) for a in union], -1)
        for union in unions
    ]
    return [_without_faults(own, size_of(state)) if is_traced(own) else own for own in joined]


def _for_each_list(
    function: Callable[[Any, AnyArray], Logs], state: State, lists: AnyArray
) -> Logs:
    """`function` gets the batch axes that the state lacks as one last axis of regions.

    Those are the `inner` axes, along which all lists belong to one state. The others are `outer`.
    """
    own = lists.shape[:-1]
    of_state = (1,) * (len(own) - len(state.shape)) + state.shape
    inner = [k for k in range(len(own)) if of_state[k] == 1]
    outer = [k for k in range(len(own)) if k not in inner]
    inner_shape = [own[k] for k in inner]
    kept = [1 if k in inner else length for k, length in enumerate(own)]
    merged = lists.transpose(*outer, *inner, len(own)).reshape(*kept, math.prod(inner_shape), -1)

    def restore(found: AnyArray) -> AnyArray:
        moved = found.reshape((*(found.shape[k] for k in outer), *inner_shape))
        return moved.transpose(np.argsort(outer + inner).tolist())

    return tuple(map(restore, function(state, merged)))


def _without_faults(lists: AnyArray, num_qubits: int) -> AnyArray:
    """Traced lists cannot be checked. As in a mask, repeats and qubits out of range are ignored."""
    places = np.arange(lists.shape[-1])
    is_repeat = ((lists[..., None] == lists[..., None, :]) & (places < places[:, None])).any(-1)
    return xp.where((lists >= 0) & (lists < num_qubits) & ~is_repeat, lists, -1)
