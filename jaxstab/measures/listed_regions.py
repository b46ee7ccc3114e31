"""Measures of regions that are short lists. All regions of one state share a pass over it."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxstab.base.checks import is_traced
from jaxstab.base.types import AnyArray, Shape
from jaxstab.measures.kinds import kind_of
from jaxstab.measures.kinds.reading import Logs
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, size_of


@program
def sum_entropies(
    state: State, lists: Sequence[AnyArray], *, unions: tuple[tuple[int, ...], ...], signs: Shape
) -> Logs:
    """Σ_k signs[k] S(the union of the lists numbered `unions[k]`)."""
    joined = _join(state, [[lists[k] for k in union] for union in unions])
    terms = []
    # Unions of one length are taken together.
    for length in dict.fromkeys(union.shape[-1] for union in joined):
        alike = [k for k, union in enumerate(joined) if union.shape[-1] == length]
        stacked = _library(lists).stack([joined[k] for k in alike])
        logs = _for_each_list(kind_of(state).list_entropies, state, stacked)
        terms += [[signs[k] * own[place] for own in logs] for place, k in enumerate(alike)]
    return tuple(sum(of_one_prime) for of_one_prime in zip(*terms, strict=True))


@program
def count_bell_pairs(state: State, lists: Sequence[AnyArray]) -> Logs:
    def count(state: State, both: AnyArray) -> Logs:
        return kind_of(state).list_bell_pairs(state, both, lists[0].shape[-1])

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
    """`function` gets the batch axes that the state lacks as one last axis of regions."""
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
