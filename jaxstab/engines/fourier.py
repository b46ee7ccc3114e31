"""Z of a multi-entropy, as a product over the blocks into which its big graph splits.

Replicas form the group Z_n^(q-1), and party a shifts them by g_a. Up to an invertible factor on
each row, the big graph has entries γ_uv (g_u + g_v). With n = mN, for odd m and N a power of two,
characters turn the odd part of each g_a into an m-th root of unity t_a. The trivial character
leaves the multi-entropy at N, and with it the sign. docs/reductions.md has the derivation.
"""

import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra.fields import Field
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.bits.words import packed_bytes
from jaxstab.engines.result import InvariantValue, signed_value
from jaxstab.errors import InputError, option
from jaxstab.graphs.big_graphs import TooLargeForEngine, check_vertices
from jaxstab.invariants import Invariant
from jaxstab.invariants.families import multi_entropy_index, split_index
from jaxstab.runtime.batching import batched, map_parts
from jaxstab.runtime.paths import xp
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.state import STATE, StabilizerState
from jaxstab.subgroups.blocks import block_matrices, block_ranks, sums_of_points
from jaxstab.subgroups.entangled import count_kept_qubits, reduced_graph

# Padding blocks to a common size may add this share of the work, to spare a compilation.
_MAX_WASTE = 0.15
# So few are never padded.
_FEW_BLOCKS = 4


class Block(NamedTuple):
    """The form with matrix γ_uv couplings[party of u, party of v], for couplings (q, q, D, D).

    It gives Z a factor 2^(-weight · rank / 2), and if `signed`, its sign or its zero too.
    Rows past the first D are constraints, which each add a multiplier to the form's variables.
    """

    couplings: NDArray[np.bool_]
    weight: int = 1
    signed: bool = False


def fewest_couplings(n: int, q: int) -> int:
    """A lower bound on the entries of all blocks, found without building any."""
    odd, even = split_index(n)
    # How many powers have each degree.
    counts = functools.reduce(np.convolve, [np.ones(even, int)] * (q - 1), np.ones(1, int))
    graded = (counts[:-1] + counts[1:])[: (len(counts) - 1) // 2]
    mixed = (odd ** (q - 1) - 1) * even ** (2 * q - 2) if even > 1 else 0
    return q**2 * (int(graded @ graded) + mixed)


def blocks(n: int, q: int) -> Iterator[Block]:
    odd, even = split_index(n)
    yield from _graded_blocks(even, q)
    if odd > 1:
        field, characters = Field(odd), _character_orbits(odd, q)
        yield from (
            _odd_blocks(field, characters) if even == 1 else _mixed_blocks(field, characters, even)
        )


def _character_orbits(m: int, q: int) -> dict[tuple[int, ...], int]:
    """The exponents of one t in each orbit under squaring and inversion, and the orbit's size."""
    exponents = np.indices((m,) * (q - 1)).reshape(q - 1, -1)[:, 1:]
    first = np.ravel_multi_index(tuple(exponents), (m,) * (q - 1))
    for factor in {sign * pow(2, k, m) % m for k in range(m) for sign in (1, -1)}:
        image = np.ravel_multi_index(tuple(exponents * factor % m), (m,) * (q - 1))
        first = np.minimum(first, image)
    numbers, sizes = np.unique(first, return_counts=True)
    return {(*t, 0): size for t, size in zip(exponents.T[numbers - 1].tolist(), sizes, strict=True)}


def _odd_blocks(field: Field, characters: dict[tuple[int, ...], int]) -> Iterator[Block]:
    """A Möbius map of all t_a only rescales rows and columns, so most characters share a rank."""
    counts: Counter[tuple[tuple[int, ...], tuple[int, ...]]] = Counter()
    for exponents, count in characters.items():
        distinct = list(dict.fromkeys(exponents))
        pattern = tuple(map(distinct.index, exponents))
        images = _cross_ratios(field, [field.roots[e] for e in distinct])
        counts[pattern, min(field.conjugates(images))] += count

    for (pattern, ratios), count in counts.items():
        degree = len(field.conjugates(ratios))
        sums = sums_of_points([field.as_matrix(point, degree) for point in (0, 1, *ratios)])
        couplings = sums[np.ix_(pattern, pattern)]
        if max(pattern) > 1:
            yield Block(couplings, count // degree)
        else:
            # Across one cut, the rows of either side have half the rank.
            smaller_side = min((0, 1), key=pattern.count)
            is_on_smaller_side = np.equal(pattern, smaller_side)
            yield Block(couplings & is_on_smaller_side[:, None, None, None], 2 * count)


def _cross_ratios(field: Field, points: list[int]) -> list[int]:
    """Where the later points go when the first three are sent to ∞, 0 and 1."""
    if len(points) <= 3:
        return []
    a, b, c, *rest = points
    scale = field.multiply(c ^ a, field.inverse(c ^ b))
    return [field.multiply(scale, t ^ b, field.inverse(t ^ a)) for t in rest]


def _mixed_blocks(
    field: Field, characters: dict[tuple[int, ...], int], even: int
) -> Iterator[Block]:
    """With g_a = t_a h_a, where h_a shifts Z_N^(q-1). Negating the rows makes h_a symmetric."""
    steps = _steps(len(next(iter(characters))))
    sites = np.array(list(itertools.product(range(even), repeat=len(steps) - 1)))
    shifts = [((sites[:, None] + sites + step) % even == 0).all(-1) for step in steps]
    for exponents, count in characters.items():
        roots = [field.roots[e] for e in exponents]
        degree = len(field.conjugates(roots))
        g = np.stack(
            [np.kron(field.as_matrix(t, degree), h) for t, h in zip(roots, shifts, strict=True)]
        )
        yield Block(g[:, None] ^ g, count // degree)


def _graded_blocks(n: int, q: int) -> Iterator[Block]:
    """For n a power of two. In powers of x_a = 1 + g_a, the matrix raises the degree by one.

    The form vanishes on the upper half of the degrees. Summing those out confines each lower degree
    to the matrix's kernel, and leaves the middle one, if there is one, free.
    """
    steps, top = _steps(q), (q - 1) * (n - 1)
    powers = np.indices((n,) * (q - 1)).reshape(q - 1, n ** (q - 1)).T
    degrees = powers.sum(-1)
    # Column k of `binomials` is x^k on one axis. By Lucas's theorem, (k choose j) is odd exactly
    # if k has every bit of j. `overlaps[s]` pairs those columns, with one of them shifted by s.
    binomials = (np.arange(n)[:, None] & ~np.arange(n) == 0).astype(np.float32)
    overlaps = np.stack([binomials.T @ np.roll(binomials, s, 0) % 2 == 1 for s in (0, 1, -1)])

    for degree in range((top + 1) // 2):
        low, high = powers[degrees == degree], powers[degrees == degree + 1]
        pairings = [[overlaps[b - a, low[:, None], low].all(-1) for b in steps] for a in steps]
        form: Any = np.array(pairings) ^ pairings[0][0]
        if 2 * degree + 1 < top:
            # A sum over multipliers, one for each power of the next degree, imposes the kernel.
            x = np.stack([(high[:, None] == low + step).all(-1) for step in steps])
            form = np.concatenate([form, x[:, None] ^ x], axis=-2)
        yield Block(form, signed=True)


def _steps(q: int) -> NDArray[np.intp]:
    """How each party moves a replica: along its own axis, or for the last, not at all."""
    return np.eye(q, q - 1, dtype=np.intp)


class Stack(NamedTuple):
    """Blocks of one form, with variables and constraints padded to (blocks, q, q, rows, D)."""

    couplings: NDArray[np.bool_]
    weights: NDArray[np.int32]


class BlockStacks(NamedTuple):
    signed: list[Stack]
    unsigned: list[Stack]

    @property
    def sizes(self) -> list[int]:
        """The vertices that each block has for each qubit."""
        every = self.signed + self.unsigned
        return [stack.couplings.shape[-2] for stack in every for _ in range(len(stack.weights))]


def find_stacks(invariant: Invariant) -> BlockStacks | None:
    """The blocks of a multi-entropy that is within the limits."""
    if invariant.num_replicas > limits.FOURIER_REPLICAS:
        return None
    n = multi_entropy_index(invariant)
    return (
        None if n is None or n > limits.FOURIER_INDEX else _build_stacks(n, invariant.num_parties)
    )


@functools.lru_cache(maxsize=16)
def _build_stacks(n: int, q: int) -> BlockStacks | None:
    if n == 1:
        return BlockStacks([], [])
    if fewest_couplings(n, q) > limits.FOURIER_COUPLINGS:
        return None
    found, room = [], limits.FOURIER_COUPLINGS
    for block in blocks(n, q):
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
    couplings = np.zeros((len(group), parties, parties, most + (rows - sizes).max(), most), bool)
    for padded, block, size in zip(couplings, group, sizes, strict=True):
        form, constraints = np.split(block.couplings, [size], axis=-2)
        padded[..., :size, :size] = form
        padded[..., most : most + constraints.shape[-2], :size] = constraints
    return Stack(couplings, np.array([block.weight for block in group], np.int32))


def _size(block: Block) -> int:
    return block.couplings.shape[-2]


def evaluate(state: StabilizerState, partition: Partition, invariant: Invariant) -> InvariantValue:
    stacks = _require_stacks(invariant)
    sizes = stacks.sizes
    qubits = count_kept_qubits(state, partition, sizes)
    check_vertices(invariant, qubits, "fourier", copies=max(sizes, default=1))
    as_count(
        invariant.num_replicas * qubits, f"nV, for {option('method', 'fourier')},", maximum=2**31
    )
    return _evaluate(state, partition, stacks, qubits=qubits)


def _require_stacks(invariant: Invariant) -> BlockStacks:
    if (stacks := find_stacks(invariant)) is not None:
        return stacks
    if multi_entropy_index(invariant) is None:
        raise InputError(
            f"{option('method', 'fourier')} needs invariants.multi_entropy(n, q), "
            f"but got {invariant}"
        )
    raise TooLargeForEngine(
        f"{invariant} is too large for {option('method', 'fourier')}, which takes n up to "
        f"{limits.FOURIER_INDEX}, at most {limits.FOURIER_REPLICAS:,} replicas, and fewer at "
        "even n"
    )


def _largest_block_bytes(stacks: BlockStacks, qubits: int) -> int:
    vertices = max(stacks.sizes, default=1) * qubits
    return packed_bytes(vertices, vertices)


@batched(state=STATE, partition=PARTITION, largest=_largest_block_bytes)
def _evaluate(
    state: StabilizerState, partition: Partition, stacks: BlockStacks, *, qubits: int
) -> InvariantValue:
    adjacency, labels = reduced_graph(state, partition, qubits)
    rank = xp.zeros(max(len(adjacency), len(labels)), xp.int32)
    sign = rank + 1
    for signed, own in [(True, stacks.signed), (False, stacks.unsigned)]:
        for stack in own:
            ranks, signs = _reduce_blocks(adjacency, labels, stack, signed)
            rank = rank + (stack.weights[:, None] * ranks).sum(0, dtype=xp.int32)
            sign = sign * signs.prod(0, dtype=xp.int32)
    return signed_value(sign, -(rank // 2))


def _reduce_blocks(
    adjacency: Array, labels: Array, stack: Stack, signed: bool
) -> tuple[Array, Array]:
    """The rank and sign of each block for each state, (blocks, batch)."""
    *_, rows, size = stack.couplings.shape
    if not signed and size == 1:
        ranks = block_ranks(adjacency, labels, xp.asarray(stack.couplings[..., 0, 0])).T
        return ranks, xp.ones_like(ranks)

    def reduce(couplings: Array) -> tuple[Array, Array]:
        forms = block_matrices(adjacency, labels, couplings[..., :size, :])
        if rows > size:
            constraints = block_matrices(adjacency, labels, couplings[..., size:, :])
            return kernels.reduce_constrained_form(forms, constraints)
        if signed:
            return kernels.reduce_form(forms)
        ranks = kernels.rank(forms)
        return ranks, xp.ones_like(ranks)

    vertices, states = rows * adjacency.shape[-2], max(len(adjacency), len(labels))
    return map_parts(reduce, xp.asarray(stack.couplings), states, packed_bytes(vertices, vertices))
