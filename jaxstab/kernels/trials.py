"""Small batches on which to try a kernel. The eliminations' are built from their answers."""

import itertools
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from jaxstab.bits.words import WORD_BITS
from jaxstab.kernels.ffi import MODULAR, RINGS
from jaxstab.kernels.portable.circuits import DEPHASE, LOGICAL
from jaxstab.kernels.portable.ring import PARTNER_BIT, PIVOT_BIT

Bits = NDArray[np.bool_]


class Trial(NamedTuple):
    arguments: tuple[NDArray[Any], ...]
    answer: NDArray[Any] | None


def make_trial(operation: str, batch: int, rows: int, words: int, layers: int = 3) -> Trial:
    """The same on every call. For circuits, `rows` counts qubits. Only GF(2) has an answer."""
    rng = np.random.default_rng(0)
    if operation in RINGS:
        return Trial(_ring(rng, batch, rows, words, layers, operation == "sweep_mixed_ring"), None)
    if operation in ("apply_gates", "measure_paulis"):
        return Trial(_circuit(rng, operation, batch, rows, words, 8 * layers), None)
    if operation in MODULAR:
        return Trial(_residues(rng, batch, rows, operation == "split_form_modulo"), None)
    shares = itertools.islice(itertools.cycle([1, 0.9, 0.4, 1, 0.05]), batch)
    if operation == "reduce_form":
        signs = itertools.cycle([1, -1, 0])
        cases = [_form(rng, rows, int(share * (rows - 1)) // 2, next(signs)) for share in shares]
        forms, answers = zip(*cases, strict=True)
        return Trial((_packed(forms, words),), np.array(answers, np.int32))
    columns = WORD_BITS * words
    pairs = [_matrix(rng, rows, columns, int(share * min(rows, columns))) for share in shares]
    matrices, reduced = (_packed(side, words) for side in zip(*pairs, strict=True))
    return Trial((matrices,), reduced.any(-1).sum(-1) if operation == "rank" else reduced)


def are_equal(found: Any, expected: Any) -> bool:
    """For the results of a kernel, which are one array or several."""
    return all(map(np.array_equal, jax.tree.leaves(found), jax.tree.leaves(expected)))


def _matrix(rng: np.random.Generator, rows: int, columns: int, rank: int) -> tuple[Bits, Bits]:
    """A matrix and its reduced rows, mixed only in ways that leave each pivot in its row."""
    pivots = np.full(rows, columns)
    pivots[rng.permutation(rows)[:rank]] = rng.permutation(columns)[:rank]
    free = (np.arange(columns) > pivots[:, None]) & ~np.isin(np.arange(columns), pivots)
    reduced = _coins(rng, rows, columns) & free | (np.arange(columns) == pivots[:, None])
    later = np.triu(_coins(rng, rows, rows) & (pivots > pivots[:, None]))
    echelon = reduced ^ _product(later, reduced)
    return _product(_unit_triangle(rng, rows), echelon), reduced


def _form(rng: np.random.Generator, size: int, pairs: int, sign: int) -> tuple[Bits, list[int]]:
    """Σ uv over some pairs, in other variables, with linear terms that give it this sign."""
    form, starts = np.zeros((size, size), bool), 2 * np.arange(pairs)
    form[starts, starts + 1] = True
    if sign < 0 and pairs:
        form[0, 0] = form[1, 1] = True
    form[-1, -1] = sign == 0
    change = _product(_unit_triangle(rng, size), _unit_triangle(rng, size).T)[rng.permutation(size)]
    form = _product(_product(change, form), change.T)
    return form ^ form.T ^ np.diag(form.diagonal()), [2 * pairs, sign if pairs else abs(sign)]


def _ring(
    rng: np.random.Generator, batch: int, sites: int, words: int, layers: int, is_mixed: bool
) -> tuple[NDArray[Any], ...]:
    """Random maps on pairs that move round the ring, and pivots at about a sixth of the sites."""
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
        return matrices, steps, offsets
    logical = rng.integers(2**32, size=(batch, words // 2), dtype=np.uint32)
    matrices[:, :, words // 2 :] &= logical[:, None, :, None]
    return matrices, steps, offsets, logical


def _circuit(
    rng: np.random.Generator, operation: str, batch: int, size: int, words: int, count: int
) -> tuple[NDArray[Any], ...]:
    """Graph states with mixed generators, and operations on two qubits. Many of those repeat."""
    x = np.stack([_unit_triangle(rng, size) for _ in range(batch)])
    edges = np.triu(_coins(rng, batch, size, size), 1)
    state = _packed(x, words), _packed(_product(x, edges ^ edges.mT), words), x[:, -1].copy()
    starts = rng.integers(size, size=(batch, 6, 1))
    chosen = rng.integers(6, size=count)
    qubits = ((starts + np.arange(2)) % size)[:, chosen].astype(np.int32)
    wanted = rng.random((batch, count)) < 0.8
    if operation == "apply_gates":
        # The kernels agree on any bits, whether they are those of a Clifford gate or not.
        return *state, qubits, _coins(rng, batch, count, 4, 5), wanted
    codes = rng.integers(4, size=(batch, 6, 2), dtype=np.int32)[:, chosen]
    # Every second state is mixed, and has noise.
    is_mixed = np.arange(batch)[:, None] % 2 == 1
    marks = state[2] + LOGICAL * (is_mixed & _coins(rng, batch, size))
    requests = wanted * np.where(is_mixed & _coins(rng, batch, count), DEPHASE, 1)
    coins = _coins(rng, batch, count)
    return *state[:2], marks.astype(np.uint8), qubits, codes, coins, requests.astype(np.uint8)


def _residues(
    rng: np.random.Generator, batch: int, size: int, symmetric: bool
) -> tuple[NDArray[np.uint32], ...]:
    """Square matrices modulo 9, dense and sparse, with rows that have no unit; and the inverses."""
    densities = np.resize([1, 0.3, 0.03], (batch, 1, 1))
    matrices = rng.integers(9, size=(batch, size, size)) * (rng.random((size, size)) < densities)
    if symmetric:
        matrices = np.triu(matrices) + np.triu(matrices, 1).mT
    scales = rng.choice([1, 1, 3], (batch, size, 1))
    inverses = np.tile([0, 1, 5, 0, 7, 2, 0, 4, 8], (batch, 1))
    return (matrices * scales * scales.mT % 9).astype(np.uint32), inverses.astype(np.uint32)


def _coins(rng: np.random.Generator, *shape: int) -> Bits:
    return rng.integers(2, size=shape, dtype=bool)


def _unit_triangle(rng: np.random.Generator, size: int) -> Bits:
    return np.tril(_coins(rng, size, size)) | np.eye(size, dtype=bool)


def _product(left: Bits, right: Bits) -> Bits:
    return (left.astype(np.float32) @ right.astype(np.float32)).astype(np.int32) & 1 == 1


def _packed(matrices: Any, words: int) -> NDArray[np.uint32]:
    bits = np.pad(matrices, [(0, 0), (0, 0), (0, WORD_BITS * words - matrices[0].shape[1])])
    return np.packbits(bits, axis=-1, bitorder="little").view("<u4")
