"""Small batches on which to try a kernel. Some are built from their answers."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from jaxstab.bits.words import WORD_BITS, num_words
from jaxstab.kernels.portable.circuits import DEPHASE, LOGICAL, PARTNER_BIT, PIVOT_BIT

Bits = NDArray[np.bool_]


class TrialSize(NamedTuple):
    batch: int
    # For circuits, this counts the qubits.
    rows: int
    words: int
    layers: int


class Trial(NamedTuple):
    arguments: tuple[NDArray[Any], ...]
    answer: NDArray[Any] | None = None


def are_equal(found: Any, expected: Any) -> bool:
    """For the results of a kernel, which are one array or several."""
    return all(map(np.array_equal, jax.tree.leaves(found), jax.tree.leaves(expected)))


def reduced_matrices(rng: Generator, size: TrialSize) -> Trial:
    rows, columns = size.rows, WORD_BITS * size.words
    pairs = [_matrix(rng, rows, columns, int(s * min(rows, columns))) for s in _rank_shares(size)]
    matrices, reduced = (_packed(side, size.words) for side in zip(*pairs, strict=True))
    return Trial((matrices,), reduced)


def ranked_matrices(rng: Generator, size: TrialSize) -> Trial:
    arguments, reduced = reduced_matrices(rng, size)
    return Trial(arguments, np.asarray(reduced).any(-1).sum(-1))


def forms(rng: Generator, size: TrialSize) -> Trial:
    signs, rows = itertools.cycle([1, -1, 0]), size.rows
    cases = [_form(rng, rows, int(s * (rows - 1)) // 2, next(signs)) for s in _rank_shares(size)]
    matrices, answers = zip(*cases, strict=True)
    return Trial((_packed(matrices, size.words),), np.array(answers, np.int32))


def constrained_forms(rng: Generator, size: TrialSize) -> Trial:
    constraints = _packed(_coins(rng, size.batch, 1 + size.rows // 4, size.rows), size.words)
    return Trial((*forms(rng, size).arguments, constraints))


def masked_matrices(rng: Generator, size: TrialSize) -> Trial:
    """Four copies of each matrix, whose rows fall into three groups."""
    groups = rng.integers(3, size=(size.batch, size.rows), dtype=np.int32)
    masks = rng.integers(2**32, size=(size.batch, 4, 3, size.words), dtype=np.uint32)
    masks *= _coins(rng, size.batch, 4, 3, 1)
    return Trial((*reduced_matrices(rng, size).arguments, groups, masks))


def transposes(rng: Generator, size: TrialSize) -> Trial:
    bits = _coins(rng, size.batch, size.rows, WORD_BITS * size.words)
    return Trial((_packed(bits, size.words),), _packed(bits.mT, num_words(size.rows)))


def products(rng: Generator, size: TrialSize) -> Trial:
    left, right = _coins(rng, 2, size.batch, size.rows, size.rows)
    arguments = _packed(left, size.words), _packed(right, size.words)
    return Trial(arguments, _packed(_product(left, right), size.words))


def graphs_and_eigenstates(rng: Generator, size: TrialSize) -> Trial:
    """Dense and sparse graphs. Half have only eigenstates of X, as a big graph does."""
    batch, rows = size.batch, size.rows
    densities = np.resize([0.5, 0.5, 0.05], (batch, 1, 1))
    edges = np.triu(rng.random((batch, rows, rows)) < densities, 1)
    eigenstates = rng.integers(np.resize([6, 2], (batch, 1)), size=(batch, rows), dtype=np.int32)
    return Trial((_packed(edges | edges.mT, size.words), eigenstates))


def graphs_of_four_parties(rng: Generator, size: TrialSize) -> Trial:
    edges = np.triu(_coins(rng, size.batch, size.rows, size.rows), 1)
    members = rng.integers(4, size=(size.batch, 1, size.rows)) == np.arange(4)[:, None]
    graphs, sides = edges | edges.mT, members[:, :2].any(1, keepdims=True)
    ones = np.broadcast_to(np.eye(size.rows, dtype=bool), graphs.shape)
    cuts = np.dstack([_packed(half, size.words) for half in (graphs & (sides != sides.mT), ones)])
    packed = _packed(graphs, size.words), _packed(members, size.words)
    return Trial((*packed, _reduced(cuts), np.zeros((size.batch, size.layers), bool)))


def _reduced(matrices: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Gauss-Jordan elimination in place, of packed rows that are independent."""
    for matrix in matrices:
        for k, row in enumerate(matrix):
            word = row.nonzero()[0][0]
            lowest = row[word] & ~(row[word] - 1)
            matrix[(matrix[:, word] & lowest != 0) & (np.arange(len(matrix)) != k)] ^= row
    return matrices


def matrices_and_polynomials(rng: Generator, size: TrialSize) -> Trial:
    """Dense and triangular matrices, and powers of the irreducible polynomials of degree 1 to 4."""
    matrices = _coins(rng, size.batch, size.rows, size.rows)
    matrices[1::2] &= np.arange(size.rows)[:, None] // 3 >= np.arange(size.rows) // 3
    primes = np.tile([0b11, 0b111, 0b1011, 0b1101, 0b10011, 0b11001, 0b11111], 5)
    coefficients = np.broadcast_to(primes >> np.arange(5)[:, None] & 1, (size.batch, 5, 35))
    terms = np.tile(rng.integers(1, [4, 1000, 9], (35, 3), np.uint32), (size.batch, 1, 1))
    return Trial((_packed(matrices, size.words), _packed(coefficients, 2), terms))


def _rank_shares(size: TrialSize) -> Iterator[float]:
    """For each matrix of a batch, its share of the full rank."""
    return itertools.islice(itertools.cycle([1, 0.9, 0.4, 1, 0.05]), size.batch)


def _matrix(rng: Generator, rows: int, columns: int, rank: int) -> tuple[Bits, Bits]:
    """A matrix and its reduced rows, mixed only in ways that leave each pivot in its row."""
    pivots = np.full(rows, columns)
    pivots[rng.permutation(rows)[:rank]] = rng.permutation(columns)[:rank]
    free = (np.arange(columns) > pivots[:, None]) & ~np.isin(np.arange(columns), pivots)
    reduced = _coins(rng, rows, columns) & free | (np.arange(columns) == pivots[:, None])
    later = np.triu(_coins(rng, rows, rows) & (pivots > pivots[:, None]))
    echelon = reduced ^ _product(later, reduced)
    return _product(_unit_triangle(rng, rows), echelon), reduced


def _form(rng: Generator, size: int, pairs: int, sign: int) -> tuple[Bits, list[int]]:
    """Σ uv over some pairs, in other variables, with linear terms that give it this sign."""
    form, starts = np.zeros((size, size), bool), 2 * np.arange(pairs)
    form[starts, starts + 1] = True
    if sign < 0 and pairs:
        form[0, 0] = form[1, 1] = True
    form[-1, -1] = sign == 0
    change = _product(_unit_triangle(rng, size), _unit_triangle(rng, size).T)[rng.permutation(size)]
    form = _product(_product(change, form), change.T)
    return form ^ form.T ^ np.diag(form.diagonal()), [2 * pairs, sign if pairs else abs(sign)]


def rings(rng: Generator, size: TrialSize, is_mixed: bool = False) -> Trial:
    """Random maps on pairs that move round the ring, and pivots at about a sixth of the sites."""
    batch, sites, words, layers = size
    matrices = rng.integers(2**32, size=(batch, 2, words, sites), dtype=np.uint32)
    matrices[1::2] *= _coins(rng, batch // 2, 1, words, 1)
    place = (np.arange(sites) - np.arange(layers)[:, None]) % sites
    maps = rng.integers(1 << PIVOT_BIT, size=(batch, layers, sites))
    leads, follows = (place % 2 == 0) & (place + 1 < sites), place % 2 == 1
    ends = np.where(leads, sites - 1, 0) == np.arange(sites)
    partners = (leads | follows) * (1 + follows + 2 * ends)
    requests = (rng.random(maps.shape) < 0.16) * (
        rng.integers(16, size=maps.shape) if is_mixed else 1
    )
    steps = (maps * leads | requests << PIVOT_BIT | partners << PARTNER_BIT).astype(np.uint32)
    offsets = np.tile(np.array([0, 1, -1, 1 - sites, sites - 1], np.int32), (batch, 1))
    if not is_mixed:
        return Trial((matrices, steps, offsets))
    logical = rng.integers(2**32, size=(batch, words // 2), dtype=np.uint32)
    matrices[:, :, words // 2 :] &= logical[:, None, :, None]
    return Trial((matrices, steps, offsets, logical))


def circuits(rng: Generator, size: TrialSize, of_gates: bool = False) -> Trial:
    """Graph states with mixed generators, and operations on two qubits. Many of those repeat."""
    batch, rows, words, count = size.batch, size.rows, size.words, 8 * size.layers
    x = np.stack([_unit_triangle(rng, rows) for _ in range(batch)])
    edges = np.triu(_coins(rng, batch, rows, rows), 1)
    state = _packed(x, words), _packed(_product(x, edges ^ edges.mT), words), x[:, -1].copy()
    starts = rng.integers(rows, size=(batch, 6, 1))
    chosen = rng.integers(6, size=count)
    qubits = ((starts + np.arange(2)) % rows)[:, chosen].astype(np.int32)
    wanted = rng.random((batch, count)) < 0.8
    if of_gates:
        # The kernels agree on any bits, whether they are those of a Clifford gate or not.
        return Trial((*state, qubits, _coins(rng, batch, count, 4, 5), wanted))
    codes = rng.integers(4, size=(batch, 6, 2), dtype=np.int32)[:, chosen]
    # Every second state is mixed, and has noise.
    is_mixed = np.arange(batch)[:, None] % 2 == 1
    marks = state[2] + LOGICAL * (is_mixed & _coins(rng, batch, rows))
    requests = wanted * np.where(is_mixed & _coins(rng, batch, count), DEPHASE, 1)
    coins = _coins(rng, batch, count)
    marks, requests = marks.astype(np.uint8), requests.astype(np.uint8)
    return Trial((*state[:2], marks, qubits, codes, coins, requests))


def residues(rng: Generator, size: TrialSize, symmetric: bool = False) -> Trial:
    """Square matrices modulo 9, dense and sparse, with rows that have no unit; and the inverses."""
    batch, rows = size.batch, size.rows
    densities = np.resize([1, 0.3, 0.03], (batch, 1, 1))
    matrices = rng.integers(9, size=(batch, rows, rows)) * (rng.random((rows, rows)) < densities)
    if symmetric:
        matrices = np.triu(matrices) + np.triu(matrices, 1).mT
    scales = rng.choice([1, 1, 3], (batch, rows, 1))
    inverses = np.tile([0, 1, 5, 0, 7, 2, 0, 4, 8], (batch, 1))
    return Trial(
        ((matrices * scales * scales.mT % 9).astype(np.uint32), inverses.astype(np.uint32))
    )


def _coins(rng: Generator, *shape: int) -> Bits:
    return rng.integers(2, size=shape, dtype=bool)


def _unit_triangle(rng: Generator, size: int) -> Bits:
    return np.tril(_coins(rng, size, size)) | np.eye(size, dtype=bool)


def _product(left: Bits, right: Bits) -> Bits:
    return (left.astype(np.float32) @ right.astype(np.float32)).astype(np.int32) & 1 == 1


def _packed(matrices: Any, words: int) -> NDArray[np.uint32]:
    bits = np.pad(matrices, [(0, 0), (0, 0), (0, WORD_BITS * words - matrices[0].shape[1])])
    return np.packbits(bits, axis=-1, bitorder="little").view("<u4")
