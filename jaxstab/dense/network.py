"""The tensor network of a multi-invariant, and an order in which to contract it."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import opt_einsum

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.errors import option
from jaxstab.invariants import Invariant

T = TypeVar("T")
Axes = tuple[tuple[int, ...], tuple[int, ...]]


class Step(NamedTuple):
    """Join two tensors, numbered in order of creation: kets, then bras, then each step's result."""

    left: int
    right: int
    axes: Axes


class ContractionOrder(NamedTuple):
    shape: tuple[int, ...]  # of a ket: the parties' dimensions, without those equal to 1
    num_replicas: int
    steps: tuple[Step, ...]
    peak_entries: int  # held at once, counting the copies that a step rearranges
    longest_sum: int  # terms in one entry of one step


@functools.lru_cache(maxsize=64)
def find_order(dims: tuple[int, ...], invariant: Invariant) -> ContractionOrder:
    """Optimise the order of contraction. Needs only shapes, so it allocates no tensor."""
    replicas = as_count(
        invariant.num_replicas,
        "a dense contraction's replica count",
        maximum=limits.DENSE_REPLICAS,
        advice=f"for a stabilizer state, use {option('method', 'auto')}",
    )
    parties = [party for party, dim in enumerate(dims) if dim > 1]
    # Leg (a, k) enters bra k on party a, and leaves the ket i with σ_a[i] = k.
    kets = [[(a, int(invariant.permutations[a, i])) for a in parties] for i in range(replicas)]
    bras = [[(a, k) for a in parties] for k in range(replicas)]
    legs = kets + bras

    def entries(tensor_legs: Sequence[tuple[int, int]]) -> int:
        return math.prod(dims[party] for party, _ in tensor_legs)

    path = opt_einsum.paths.auto(
        [frozenset(tensor) for tensor in legs],
        frozenset(),
        {leg: dims[leg[0]] for bra in bras for leg in bra},
    )
    live = list(range(len(legs)))
    steps, held = [], 2 * entries(bras[0])
    peak, longest = held, 1
    for positions in path:
        left, *others = (live.pop(position) for position in sorted(positions, reverse=True))
        for right in others:
            shared = [leg for leg in legs[left] if leg in legs[right]]
            axes = tuple(map(legs[left].index, shared)), tuple(map(legs[right].index, shared))
            steps.append(Step(left, right, axes))
            legs.append([leg for leg in legs[left] + legs[right] if leg not in shared])
            held += entries(legs[-1])
            peak = max(peak, held + entries(legs[left]) + entries(legs[right]))
            held -= sum(entries(legs[used]) for used in (left, right) if used >= 2 * replicas)
            longest = max(longest, entries(shared))
            left = len(legs) - 1
        live.append(left)
    return ContractionOrder(
        tuple(dims[party] for party in parties), replicas, tuple(steps), peak, longest
    )


def contract_in_order(
    order: ContractionOrder, ket: T, bra: T, join: Callable[[T, T, Axes], T]
) -> T:
    """Contract the network, where `join` acts as `tensordot` on whatever stands for a tensor."""
    tensors = [ket] * order.num_replicas + [bra] * order.num_replicas
    for left, right, axes in order.steps:
        tensors.append(join(tensors[left], tensors[right], axes))
    return tensors[-1]
