"""Z of a multi-entropy, as a product over the blocks into which its big graph splits.

Blocks of about one size are stacked, so that one elimination takes them all.
"""

import functools
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.modular import Residues
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.engines.fourier_blocks import Block, blocks, fewest_couplings
from jaxstab.engines.gauss_sums import gauss_sum
from jaxstab.engines.lists import Invariants, join
from jaxstab.engines.result import InvariantValue, signed_value
from jaxstab.errors import InputError, option
from jaxstab.graphs.big_graphs import TooLargeForEngine, check_vertices
from jaxstab.invariants import Invariant
from jaxstab.invariants.families import multi_entropy_index
from jaxstab.runtime.batching import batched, map_parts
from jaxstab.runtime.paths import xp
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.problem import PureState, algebras_of, axes_of, generators_bytes
from jaxstab.subgroups.blocks import (
    Couplings,
    block_matrices,
    block_ranks,
)
from jaxstab.subgroups.entangled import count_kept_qubits, most_vertices, reduced_graph

# Padding blocks to a common size may add this share of the work, to spare a compilation.
_MAX_WASTE = 0.15
# So few are never padded.
_FEW_BLOCKS = 4


class Stack(NamedTuple):
    """Blocks of one form, with variables and constraints padded to (blocks, q, q, rows, D)."""

    couplings: Couplings
    weights: NDArray[np.int32]


class BlockStacks(NamedTuple):
    signed: list[Stack]
    unsigned: list[Stack]

    @property
    def sizes(self) -> list[int]:
        """The vertices that each block has for each qubit."""
        every = self.signed + self.unsigned
        return [stack.couplings.shape[-2] for stack in every for _ in range(len(stack.weights))]


def find_stacks(invariant: Invariant, p: int = 2) -> BlockStacks | None:
    """The blocks of a multi-entropy that is within the limits."""
    if invariant.num_replicas > limits.FOURIER_REPLICAS:
        return None
    n = multi_entropy_index(invariant)
    is_within = n is not None and n <= limits.FOURIER_INDEX
    return _build_stacks(n, invariant.num_parties, p) if is_within else None


@functools.lru_cache(maxsize=16)
def _build_stacks(n: int, q: int, p: int) -> BlockStacks | None:
    if n == 1:
        return BlockStacks([], [])
    if fewest_couplings(n, q, p) > limits.FOURIER_COUPLINGS:
        return None
    found, room = [], limits.FOURIER_COUPLINGS
    for block in blocks(n, q, p):
        found.append(block)
        if (room := room - q**2 * _size(block) ** 2) < 0:
            return None
    groups: dict[tuple[bool, bool], list[Block]] = defaultdict(list)
    for block in found:
        has_constraints = _size(block) > block.couplings.shape[-1]
        groups[block.signed, has_constraints].append(block)
    allowance = _MAX_WASTE * sum(_size(block) ** 3 for block in found)
    stacks = BlockStacks([], [])
    for (signed, _), alike in groups.items():
        found_stacks = _stacks(alike, allowance if len(alike) > _FEW_BLOCKS else 0)
        (stacks.signed if signed else stacks.unsigned).extend(found_stacks)
    return stacks


def _stacks(found: list[Block], allowance: float) -> list[Stack]:
    """From the largest block down. A stack ends where its padding would waste too much work."""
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
    shape = len(group), parties, parties, most + (rows - sizes).max(), most
    couplings = np.zeros(shape, group[0].couplings.dtype)
    for padded, block, size in zip(couplings, group, sizes, strict=True):
        form, constraints = np.split(block.couplings, [size], axis=-2)
        padded[..., :size, :size] = form
        padded[..., most : most + constraints.shape[-2], :size] = constraints
    return Stack(couplings, np.array([block.weight for block in group], np.int32))


def _size(block: Block) -> int:
    return block.couplings.shape[-2]


def evaluate(state: PureState, partition: Partition, invariants: Invariants) -> InvariantValue:
    (algebra,) = algebras_of(state)
    stacks = [_require_stacks(invariant, algebra.prime) for invariant in invariants]
    qubits = count_kept_qubits(state, partition, [size for own in stacks for size in own.sizes])
    for invariant, own in zip(invariants, stacks, strict=True):
        copies = max(own.sizes, default=1)
        check_vertices(invariant, qubits, "fourier", most_vertices(algebra), copies)
    vertices = invariants.largest.num_replicas * qubits
    as_count(vertices, f"nV, for {option('method', 'fourier')},", maximum=2**31)
    return _evaluate(state, partition, stacks, qubits=qubits, is_list=invariants.is_list)


def _require_stacks(invariant: Invariant, p: int) -> BlockStacks:
    if (stacks := find_stacks(invariant, p)) is not None:
        return stacks
    if multi_entropy_index(invariant) is None:
        raise InputError(
            f"{option('method', 'fourier')} needs invariants.multi_entropy(n, q), "
            f"but got {invariant}"
        )
    raise TooLargeForEngine(
        f"{invariant} is too large for {option('method', 'fourier')}, which takes n up to "
        f"{limits.FOURIER_INDEX}, at most {limits.FOURIER_REPLICAS:,} replicas, and fewer at "
        f"{'even n' if p == 2 else f'multiples of {p}'}",
        invariant,
    )


def _largest_block_bytes(state: PureState, V: int, stacks: list[BlockStacks], qubits: int) -> int:
    vertices = max(max(own.sizes, default=1) for own in stacks) * qubits
    return max(generators_bytes(state, V), algebras_of(state)[0].count_bytes(vertices, vertices))


@batched(state=axes_of, partition=PARTITION, largest=_largest_block_bytes)
def _evaluate(
    state: PureState, partition: Partition, stacks: list[BlockStacks], *, qubits: int, is_list: bool
) -> InvariantValue:
    (algebra,), (adjacency, labels) = algebras_of(state), reduced_graph(state, partition, qubits)
    values = [_multiply_blocks(algebra, adjacency, labels, own) for own in stacks]
    return join([value[:, None] for value in values]) if is_list else values[0]


def _multiply_blocks(
    algebra: Algebra, adjacency: Array, labels: Array, stacks: BlockStacks
) -> InvariantValue:
    rank = xp.zeros(max(len(adjacency), len(labels)), xp.int32)
    sign = rank + 1
    for signed, own in [(True, stacks.signed), (False, stacks.unsigned)]:
        for stack in own:
            ranks, signs = _reduce_blocks(algebra, adjacency, labels, stack, signed)
            rank = rank + (stack.weights[:, None] * ranks).sum(0, dtype=xp.int32)
            sign = sign * signs.prod(0, dtype=xp.int32)
    return signed_value(sign, -(rank // 2))


def _reduce_blocks(
    algebra: Algebra, adjacency: Array, labels: Array, stack: Stack, signed: bool
) -> tuple[Array, Array]:
    """The rank and sign of each block for each state, (blocks, batch)."""
    *_, rows, size = stack.couplings.shape
    if not signed and size == 1:
        ranks = block_ranks(algebra, adjacency, labels, xp.asarray(stack.couplings[..., 0, 0])).T
        return ranks, xp.ones_like(ranks)

    def reduce(couplings: Array) -> tuple[Array, Array]:
        forms = block_matrices(algebra, adjacency, labels, couplings[..., :size, :])
        if rows > size:
            constraints = block_matrices(algebra, adjacency, labels, couplings[..., size:, :])
            return kernels.reduce_constrained_form(forms, constraints)
        if not signed:
            ranks = algebra.rank(forms)
            return ranks, xp.ones_like(ranks)
        if not isinstance(algebra, Residues):
            return kernels.reduce_form(forms)
        # The rank is even, so the sum is real.
        _, phases, exponents = gauss_sum(forms, algebra)
        return -exponents, 1 - phases % 8 // 2

    vertices, states = rows * adjacency.shape[-2], max(len(adjacency), len(labels))
    largest = algebra.count_bytes(vertices, vertices)
    return map_parts(reduce, xp.asarray(stack.couplings), states, largest)
