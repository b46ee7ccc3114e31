"""Coxeter invariants, whose coloured graph is the Cayley graph of a finite Coxeter group."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count, require_type
from jaxstab.base.types import ArrayLike
from jaxstab.errors import InputError
from jaxstab.invariants.coloured_graph import count_components, face_length
from jaxstab.invariants.diagrams import Matrix, as_coxeter_matrix, parabolic_order, parabolic_orders
from jaxstab.invariants.invariant import Family, Invariant

_Elements = NDArray[np.int32]


def coxeter(name_or_matrix: str | ArrayLike) -> Invariant:
    """The invariant of a finite Coxeter group W: a party for each generator, and |W| / 2 replicas.

    `name_or_matrix` is a name
    ("B4", "I2(7)", "A2xH3", "A1^5"), a Coxeter matrix, or a triple
    (m_AB, m_BC, m_CA). Named groups number their generators as Bourbaki does, factor by factor.

    >>> js.invariants.coxeter("E8").num_replicas, js.invariants.coxeter((2, 3, 5)).num_replicas
    (348364800, 60)
    """
    matrix = as_coxeter_matrix(name_or_matrix)
    shown = name_or_matrix if isinstance(name_or_matrix, str) else np.array(matrix).tolist()
    family = Family(f"coxeter({shown!r})", cayley_permutations, (matrix,), _count_cosets)
    return Invariant._from_family(family, len(matrix), _count_cosets([], matrix) // 2)


def bipartition_exponents(invariant: Invariant) -> tuple[int, ...]:
    """β(D) for every set D of parties, with party a at bit a: log2 Z = -1/2 Σ_D β(D) S(D).

    β(D) = Σ_{J ⊆ D} (-1)^|D - J| |W| / |W_(complement of J)| counts the elements of the Coxeter
    group whose descent set is D. A set and its complement share one value.

    `invariant` must be that of a Coxeter group W.

    >>> js.invariants.bipartition_exponents(js.invariants.coxeter("A3"))
    (1, 3, 5, 3, 3, 5, 3, 1)
    """
    matrix = require_coxeter(invariant, "bipartition_exponents")
    as_count(
        len(matrix),
        "the rank in the Coxeter formula",
        maximum=limits.COXETER_FORMULA_RANK,
    )
    return _count_descent_sets(matrix)


def has_coxeter_formula(invariant: Invariant) -> bool:
    few_parties = invariant.num_parties <= limits.COXETER_FORMULA_RANK
    return few_parties and find_coxeter_matrix(invariant) is not None


def require_coxeter(invariant: Invariant, task: str) -> Matrix:
    require_type(invariant, Invariant, "invariant")
    matrix = find_coxeter_matrix(invariant)
    if matrix is None:
        raise InputError(
            f"{task} needs a Coxeter invariant, as from invariants.coxeter, "
            f"but the graph of {invariant} is no Cayley graph of a finite Coxeter group"
        )
    return matrix


@functools.lru_cache(maxsize=64)
def find_coxeter_matrix(invariant: Invariant) -> Matrix | None:
    """The group of a Coxeter invariant, however it was built.

    If all faces of parties a and b have m_ab kets, the group of that matrix acts on the graph.
    If the graph is connected and as large as the group, it is the Cayley graph.
    """
    rank = invariant.num_parties
    if rank > limits.COXETER_RANK or 2 * invariant.num_replicas < 2**rank:
        return None
    rows = [[1] * rank for _ in range(rank)]
    for a, b in itertools.combinations(range(rank), 2):
        m = face_length(invariant, a, b)
        if m is None or m == 1:
            return None
        rows[a][b] = rows[b][a] = m
    matrix = tuple(map(tuple, rows))
    as_large = parabolic_order(matrix, range(rank)) == 2 * invariant.num_replicas
    return matrix if as_large and count_components(invariant) == 1 else None


def _count_cosets(parties: Sequence[int], matrix: Matrix) -> int:
    return parabolic_order(matrix, range(len(matrix))) // parabolic_order(matrix, parties)


@functools.lru_cache(maxsize=16)
def _count_descent_sets(matrix: Matrix) -> tuple[int, ...]:
    orders = np.array(parabolic_orders(matrix), object)
    # The elements with no descent outside J are the shortest in their cosets of the other parties.
    counts = orders[-1] // orders[::-1]
    for a in range(len(matrix)):
        halves = counts.reshape(-1, 2, 2**a)
        halves[:, 1] -= halves[:, 0]
    return tuple(counts)


def cayley_permutations(matrix: Matrix) -> _Elements:
    """Kets are the elements w of even length, bras those of odd length, and σ_a(w) = w r_a."""
    products, odd = _multiplication_table(matrix)
    bra_numbers = np.cumsum(odd, dtype=np.int32) - 1
    return bra_numbers[products[:, ~odd]]


def _multiplication_table(matrix: Matrix) -> tuple[_Elements, NDArray[np.bool_]]:
    """products[a, w] = w r_a, with elements numbered by length, and which lengths are odd."""
    rank = len(matrix)
    order = parabolic_order(matrix, range(rank))
    # A product not yet known counts as longer than any element.
    products = np.full((rank, order), order, np.int32)
    odd = np.zeros(order, bool)

    def join(a: int, shorter: _Elements, longer: _Elements) -> None:
        products[a, shorter], products[a, longer] = longer, shorter

    begin, end, length = 0, 1, 0
    while end < order:
        level, begin, length = np.arange(begin, end, dtype=np.int32), end, length + 1
        for a in range(rank):
            shorter = level[products[a, level] == order]
            new = np.arange(end, end + len(shorter), dtype=np.int32)
            join(a, shorter, new)
            end += len(new)
            for b in range(a + 1, rank):
                if matrix[a][b] <= length:
                    join(b, *_close_faces(products, new, (a, b), matrix[a][b]))
        odd[begin:end] = length % 2
    return products, odd


def _close_faces(
    products: _Elements, tops: _Elements, pair: tuple[int, int], m: int
) -> tuple[_Elements, _Elements]:
    """The pairs (w r_b, w) for each w of `tops` that ends in m alternating letters … r_b r_a.

    Such a w is the longest on its face, a 2m-gon, so w r_b lies up the face's other side.
    """
    walk = tops
    for step in range(2 * m - 1):
        following = products[pair[step % 2], walk]
        if step < m:
            descends = following < walk
            tops, following = tops[descends], following[descends]
        walk = following
    return walk, tops
