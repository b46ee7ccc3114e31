"""Z of a multi-entropy, as a product over the blocks into which its big graph splits.

Replicas form the group Z_n^(q-1), and party a shifts them by g_a. Up to an invertible factor on
each row, the big graph has entries γ_uv (g_u - g_v). Write n = mN, where N is a power of the prime
p and m is no multiple of it. Characters turn the part of order m of each g_a into an m-th root of
unity t_a. Only those with real roots can give a sign. docs/reductions.md has the derivation.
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
from jaxstab.algebra.fields import Field, field_with_roots
from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.modular import Residues
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.engines.gauss_sums import gauss_sum
from jaxstab.engines.result import InvariantValue, signed_value
from jaxstab.errors import InputError, option
from jaxstab.graphs.big_graphs import TooLargeForEngine, check_vertices
from jaxstab.invariants import Invariant
from jaxstab.invariants.families import multi_entropy_index, split_index
from jaxstab.runtime.batching import batched, map_parts
from jaxstab.runtime.paths import xp
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.problem import PureState, algebras_of, axes_of, generators_bytes
from jaxstab.subgroups.blocks import (
    Couplings,
    as_couplings,
    block_matrices,
    block_ranks,
    differences,
    differences_with_infinity,
)
from jaxstab.subgroups.entangled import count_kept_qubits, most_vertices, reduced_graph

# Padding blocks to a common size may add this share of the work, to spare a compilation.
_MAX_WASTE = 0.15
# So few are never padded.
_FEW_BLOCKS = 4


class Block(NamedTuple):
    """The form with matrix γ_uv couplings[party of u, party of v], for couplings (q, q, D, D).

    It gives Z a factor p^(-weight · rank / 2), and if `signed`, its sign or its zero too.
    Rows past the first D are constraints, which each add a multiplier to the form's variables.
    """

    couplings: Couplings
    weight: int = 1
    signed: bool = False


def fewest_couplings(n: int, q: int, p: int = 2) -> int:
    """A lower bound on the entries of all blocks, found without building any."""
    m, power = split_index(n, p)
    mixed = (m ** (q - 1) - 1) * power ** (2 * q - 2) if power > 1 else 0
    if p > 2:
        return q**2 * (power ** (2 * q - 2) + mixed // 2)
    # How many powers have each degree.
    counts = functools.reduce(np.convolve, [np.ones(power, int)] * (q - 1), np.ones(1, int))
    graded = (counts[:-1] + counts[1:])[: (len(counts) - 1) // 2]
    return q**2 * (int(graded @ graded) + mixed)


def blocks(n: int, q: int, p: int = 2) -> Iterator[Block]:
    m, power = split_index(n, p)
    characters = _character_orbits(m, q, p) if m > 1 else {}
    if power > 1:
        # Modulo 2 the only real root is 1. Otherwise an even m has the root -1 too.
        yield from _graded_blocks(power, q) if p == 2 else _real_blocks(power, q, p, 2 - m % 2)
        characters = {t: count for t, count in characters.items() if any(2 * e % m for e in t)}
    if characters:
        field = field_with_roots(m, p)
        yield from (
            _mixed_blocks(field, characters, power)
            if power > 1
            else _plain_blocks(field, characters)
        )


def _character_orbits(m: int, q: int, p: int) -> dict[tuple[int, ...], int]:
    """The exponents of one t in each orbit under p-th powers and inversion, and its size."""
    exponents = np.indices((m,) * (q - 1)).reshape(q - 1, -1)[:, 1:]
    first = np.ravel_multi_index(tuple(exponents), (m,) * (q - 1))
    for factor in {sign * pow(p, k, m) % m for k in range(m) for sign in (1, -1)}:
        image = np.ravel_multi_index(tuple(exponents * factor % m), (m,) * (q - 1))
        first = np.minimum(first, image)
    numbers, sizes = np.unique(first, return_counts=True)
    return {(*t, 0): size for t, size in zip(exponents.T[numbers - 1].tolist(), sizes, strict=True)}


def _plain_blocks(field: Field, characters: dict[tuple[int, ...], int]) -> Iterator[Block]:
    """A Möbius map of all t_a only rescales rows and columns, so most characters share a rank."""
    counts: Counter[tuple[tuple[int, ...], tuple[int, ...]]] = Counter()
    for exponents, count in characters.items():
        distinct = list(dict.fromkeys(exponents))
        pattern = tuple(map(distinct.index, exponents))
        images = _cross_ratios(field, [field.roots[e] for e in distinct])
        counts[pattern, min(field.conjugates(images))] += count

    for (pattern, ratios), count in counts.items():
        degree = len(field.conjugates(ratios))
        points = [field.as_matrix(point, degree) for point in (0, 1, *ratios)]
        couplings = differences_with_infinity(points, field.p)[np.ix_(pattern, pattern)]
        if max(pattern) > 1:
            yield Block(couplings, count // degree)
        else:
            # Across one cut, the rows of either side have half the rank.
            smaller_side = min((0, 1), key=pattern.count)
            is_on_smaller_side = np.equal(pattern, smaller_side)
            yield Block(couplings * is_on_smaller_side[:, None, None, None], 2 * count)


def _cross_ratios(field: Field, points: list[int]) -> list[int]:
    """Where the later points go when the first three are sent to ∞, 0 and 1."""
    if len(points) <= 3:
        return []
    (a, b, c, *rest), minus = points, field.subtract
    scale = field.multiply(minus(c, a), field.inverse(minus(c, b)))
    return [field.multiply(scale, minus(t, b), field.inverse(minus(t, a))) for t in rest]


def _mixed_blocks(
    field: Field, characters: dict[tuple[int, ...], int], power: int
) -> Iterator[Block]:
    """With g_a = t_a h_a, where h_a shifts Z_N^(q-1)."""
    shifts = _symmetric_shifts(power, len(next(iter(characters))))
    for exponents, count in characters.items():
        roots = [field.roots[e] for e in exponents]
        degree = len(field.conjugates(roots))
        g = [np.kron(field.as_matrix(t, degree), h) for t, h in zip(roots, shifts, strict=True)]
        yield Block(differences(g, field.p), count // degree)


def _real_blocks(n: int, q: int, p: int, num_roots: int) -> Iterator[Block]:
    """For n a power of an odd p, and roots ±1: the big graph itself, 1 - t_a t_b h_a h_b⁻¹."""
    shifts = _symmetric_shifts(n, q)
    # Each has a single 1 in every row, so multiplying by it picks rows.
    between = np.array([[other[own.argmax(1)] for other in shifts] for own in shifts], np.int16)
    for roots in itertools.product([1, -1][:num_roots], repeat=q - 1):
        signs = np.outer([*roots, 1], [*roots, 1]).astype(np.int16)[..., None, None]
        yield Block(as_couplings(between[0, 0] - signs * between, p), signed=True)


def _symmetric_shifts(n: int, q: int) -> list[NDArray[np.bool_]]:
    """Each party's shift of Z_n^(q-1), with the rows negated, which makes it symmetric."""
    sites = np.array(list(itertools.product(range(n), repeat=q - 1)), np.int16)
    return [((sites[:, None] + sites + step) % n == 0).all(-1) for step in _steps(q)]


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
    if n == 1 or q == 1:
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


def evaluate(state: PureState, partition: Partition, invariant: Invariant) -> InvariantValue:
    (algebra,) = algebras_of(state)
    stacks = _require_stacks(invariant, algebra.prime)
    sizes = stacks.sizes
    qubits = count_kept_qubits(state, partition, sizes)
    check_vertices(invariant, qubits, "fourier", most_vertices(algebra), max(sizes, default=1))
    as_count(
        invariant.num_replicas * qubits, f"nV, for {option('method', 'fourier')},", maximum=2**31
    )
    return _evaluate(state, partition, stacks, qubits=qubits)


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
        f"{'even n' if p == 2 else f'multiples of {p}'}"
    )


def _largest_block_bytes(state: PureState, V: int, stacks: BlockStacks, qubits: int) -> int:
    vertices = max(stacks.sizes, default=1) * qubits
    return max(generators_bytes(state, V), algebras_of(state)[0].count_bytes(vertices, vertices))


@batched(state=axes_of, partition=PARTITION, largest=_largest_block_bytes)
def _evaluate(
    state: PureState, partition: Partition, stacks: BlockStacks, *, qubits: int
) -> InvariantValue:
    (algebra,), (adjacency, labels) = algebras_of(state), reduced_graph(state, partition, qubits)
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
