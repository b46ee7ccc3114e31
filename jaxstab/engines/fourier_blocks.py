"""The small forms into which a multi-entropy's big graph splits. They do not depend on the state.

Replicas form the group Z_n^(q-1), and party a shifts them by g_a. Up to an invertible factor on
each row, the big graph has entries γ_uv (g_u + g_v). With n = mN, for odd m and N a power of two,
characters turn the odd part of each g_a into an m-th root of unity t_a. The trivial character
leaves the multi-entropy at N, and with it the sign. docs/reductions.md has the derivation.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.fields import Field
from jaxstab.invariants.families import split_index
from jaxstab.subgroups.blocks import sums_of_points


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
