"""Checks what docs/four-party-proof.md says of the listed codes, without using jaxstab.

A code is four matrices, one for each party, whose rows together are a basis of its subspace.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from tests.oracles import pieces, qudits

pytestmark = pytest.mark.parametrize("p", [2, 3, 5])


def rank(matrix, p):
    return len(qudits.echelon(matrix % p, p)) if matrix.size else 0


def sizes(code):
    return tuple(part.shape[1] for part in code)


def dual(code, p):
    words = np.hstack(code)
    reduced = qudits.echelon(np.hstack([words.T, np.eye(words.shape[1], dtype=int)]), p)
    return np.hsplit(reduced[len(words) :, len(words) :], np.cumsum(sizes(code))[:-1])


def hom_and_ext(first, second, p):
    """Their dimensions. A map must take each word of the first past each check of the second."""
    system = np.hstack(list(map(np.kron, first, dual(second, p))))
    return system.shape[1] - rank(system, p), len(system) - rank(system, p)


def count_forms(code, p):
    """The dimension of the alternating forms on the parties whose sum vanishes on the code."""
    forms = [
        (np.outer(x, y) - np.outer(y, x)).ravel()
        for part in code
        for x, y in itertools.combinations(part.T, 2)
    ]
    return len(forms) - rank(np.array(forms), p)


def profile(code, p):
    """This tells the codes of rows 1 to 5 apart. If it did not, their count would fall short."""
    sets = (chosen for k in range(1, 5) for chosen in itertools.combinations(code, k))
    return sizes(code), tuple(rank(np.hstack(chosen), p) for chosen in sets)


def small_perfect_tensors(p):
    """Each code with f of degree 1 or 2, and the degree of the irreducible factor of f."""
    linear = [p + -root % p for root in range(p)]
    reducible = {pieces.multiply(f, g, p=p) for f in linear for g in linear}
    degrees = {pieces.multiply(*[f] * h, p=p): 1 for f in linear[2:] for h in (1, 2)}
    degrees |= {f: 2 for f in range(p**2, 2 * p**2) if f not in reducible}
    return [(pieces.words(4 if f < p**2 else 8, f, p), degree) for f, degree in degrees.items()]


@pytest.mark.slow
def test_sums_of_the_listed_codes_give_every_subspace(p):
    """For parties of two dimensions. Each sum accounts for its orbit under changes of basis."""
    rows = [pieces.words(size, None, p) for size in range(1, 9)]
    rows += [pieces.words(4 * h, p**h, p) for h in (1, 2)]
    variants = (
        order
        for row in rows
        for code in (row, dual(row, p))
        for order in itertools.permutations(code)
    )
    distinct = {profile(code, p): code for code in variants}.values()
    codes, degrees = zip(*((code, 1) for code in distinct), *small_perfect_tensors(p), strict=True)
    hom = np.array([[hom_and_ext(first, second, p)[0] for second in codes] for first in codes])

    def sums(left, start=0):
        if not any(left):
            yield []
        for k in range(start, len(codes)):
            rest = [have - need for have, need in zip(left, sizes(codes[k]), strict=True)]
            if min(rest) >= 0:
                yield from ([k, *others] for others in sums(rest, k))

    def automorphisms(chosen):
        # The share of a sum's maps to itself that are invertible, as for matrices over a field.
        invertible = (
            1 - Fraction(1, p ** (degrees[k] * chosen[: place + 1].count(k)))
            for place, k in enumerate(chosen)
        )
        return p ** int(hom[np.ix_(chosen, chosen)].sum()) * math.prod(invertible)

    changes_of_basis = ((p**2 - 1) * (p**2 - p)) ** 4
    subspaces = sum(
        math.prod(Fraction(p ** (8 - i) - 1, p ** (i + 1) - 1) for i in range(k)) for k in range(9)
    )
    assert sum(changes_of_basis / automorphisms(chosen) for chosen in sums([2] * 4)) == subspaces


def test_the_larger_code_is_rigid_and_only_row_four_needs_the_third_step(p):
    for size in (size for size in range(1, 17) if size % 4 != 2):
        row = pieces.words(size, None, p)
        smaller, larger = sorted([row, dual(row, p)], key=lambda code: len(code[0]))
        assert hom_and_ext(larger, smaller, p)[0] == count_forms(larger, p) == 0
        assert hom_and_ext(smaller, larger, p)[1] == 0
        assert (count_forms(smaller, p) > 0) == (size in (8, 12, 16))


def test_the_other_rows_are_rigid_and_hold_their_duals(p):
    for h in range(1, 4):
        second, fifth = pieces.words(4 * h + 2, None, p), pieces.words(4 * h, p**h, p)
        assert count_forms(second, p) == count_forms(fifth, p) == 0
        assert profile(dual(second, p), p) == profile(second, p)
        others = {profile(order, p) for order in itertools.permutations(fifth)}
        assert profile(dual(fifth, p), p) in others - {profile(fifth, p)}
    for sixth, _ in small_perfect_tensors(p):
        assert count_forms(sixth, p) == 0
        # Perfect tensors have maps to each other only if their polynomials share a factor.
        assert hom_and_ext(sixth, dual(sixth, p), p)[0] == sizes(sixth)[0]
