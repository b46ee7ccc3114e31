"""The Cayley graph of a finite Coxeter group, from its matrix alone."""

import numpy as np
from numpy.typing import NDArray

from jaxstab.invariants.diagrams import Matrix, parabolic_order

_Elements = NDArray[np.int32]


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
