"""The blocks into which the big graph of a multi-entropy splits. They depend on no state.

Replicas form the group Z_n^(q-1), and party a shifts them by g_a. Up to an invertible factor on
each row, the big graph has entries γ_uv (g_u - g_v). Write n = mN, where N is a power of the prime
p and m is no multiple of it. Characters turn the part of order m of each g_a into an m-th root of
unity t_a. Only those with real roots can give a sign. docs/reductions.md has the derivation.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.fields import Field, field_with_roots
from jaxstab.invariants.families import split_index
from jaxstab.subgroups.blocks import (
    Couplings,
    as_couplings,
    differences,
    differences_with_infinity,
)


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
