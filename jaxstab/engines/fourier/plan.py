"""Recognises a multi-entropy, and stacks its blocks so that a few loops cover them all."""

import functools
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.engines.fourier.blocks import Block, blocks, fewest_couplings
from jaxstab.invariants import Invariant
from jaxstab.invariants.families import multi_entropy_index

# Padding blocks to a common size may add this share of the work, to spare a compilation.
_MAX_WASTE = 0.15
# So few are never padded.
_FEW_BLOCKS = 4


class Stack(NamedTuple):
    """Blocks of one kind, with variables and constraints padded to (blocks, q, q, rows, D)."""

    couplings: NDArray[np.bool_]
    weights: NDArray[np.int32]


class Plan(NamedTuple):
    signed: list[Stack]
    unsigned: list[Stack]

    @property
    def sizes(self) -> list[int]:
        """The vertices that each block has for each qubit."""
        stacks = self.signed + self.unsigned
        return [stack.couplings.shape[-2] for stack in stacks for _ in range(len(stack.weights))]


def find_plan(invariant: Invariant) -> Plan | None:
    """The plan of a multi-entropy that is within the limits."""
    if invariant.num_replicas > limits.FOURIER_REPLICAS:
        return None
    n = multi_entropy_index(invariant)
    return None if n is None or n > limits.FOURIER_INDEX else _plan(n, invariant.num_parties)


@functools.lru_cache(maxsize=16)
def _plan(n: int, q: int) -> Plan | None:
    if n == 1:
        return Plan([], [])
    if fewest_couplings(n, q) > limits.FOURIER_COUPLINGS:
        return None
    found, room = [], limits.FOURIER_COUPLINGS
    for block in blocks(n, q):
        found.append(block)
        if (room := room - q**2 * _size(block) ** 2) < 0:
            return None
    kinds: dict[tuple[bool, bool], list[Block]] = defaultdict(list)
    for block in found:
        kinds[block.signed, block.couplings.shape[-2] > block.couplings.shape[-1]].append(block)
    allowance = _MAX_WASTE * sum(_size(block) ** 3 for block in found)
    plan = Plan([], [])
    for (signed, _), alike in kinds.items():
        stacks = _stacks(alike, allowance if len(alike) > _FEW_BLOCKS else 0)
        (plan.signed if signed else plan.unsigned).extend(stacks)
    return plan


def _stacks(found: list[Block], allowance: float) -> list[Stack]:
    groups: list[list[Block]] = []
    waste = float("inf")
    for block in sorted(found, key=_size, reverse=True):
        waste += _size(groups[-1][0]) ** 3 - _size(block) ** 3 if groups else 0
        if waste > allowance:
            groups.append([])
            waste = 0
        groups[-1].append(block)
    return [_stack(group) for group in groups]


def _stack(group: list[Block]) -> Stack:
    parties = len(group[0].couplings)
    rows, sizes = np.array([block.couplings.shape[-2:] for block in group]).T
    most = sizes.max()
    couplings = np.zeros((len(group), parties, parties, most + (rows - sizes).max(), most), bool)
    for padded, block, size in zip(couplings, group, sizes, strict=True):
        padded[..., np.r_[:size, most : most + _size(block) - size], :size] = block.couplings
    return Stack(couplings, np.array([block.weight for block in group], np.int32))


def _size(block: Block) -> int:
    return block.couplings.shape[-2]
