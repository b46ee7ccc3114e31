import functools
import itertools

import numpy as np
import pytest

from jaxstab.algebra.fields import field_with_roots
from tests.oracles import gf2 as oracle
from tests.oracles.pieces import digits


@pytest.mark.parametrize(
    ("n", "degree"), [(3, 2), (5, 4), (7, 3), (9, 6), (15, 4), (21, 6), (37, 36), (101, 100)]
)
def test_the_roots_are_a_cyclic_group_in_a_field(n, degree):
    field = field_with_roots(n, 2)
    assert (field.degree, len(set(field.roots))) == (degree, n)
    for k, root in enumerate(field.roots):
        assert field.multiply(root, field.roots[2]) == field.roots[(k + 2) % n]
        if k:
            assert field.multiply(root ^ 1, field.inverse(root ^ 1)) == 1


@pytest.mark.parametrize("degree", [1, 2, 3, 6])
def test_blocks_multiply_ranks_by_the_degree(degree):
    field = field_with_roots(9, 2)
    subfield = [e for e in range(64) if field.multiply(*[e] * 2**degree) == e]
    assert len(subfield) == 2**degree
    for a, b, c, d in itertools.product(subfield[:3] + subfield[-2:], repeat=4):
        rank = 2 if field.multiply(a, d) != field.multiply(b, c) else int(any((a, b, c, d)))
        blocks = [[field.as_matrix(e, degree) for e in row] for row in [(a, b), (c, d)]]
        assert oracle.rank(np.block(blocks).astype(np.uint8)) == degree * rank


@pytest.mark.parametrize(
    ("n", "p", "degree"), [(2, 3, 1), (8, 3, 2), (7, 3, 6), (4, 5, 1), (9, 7, 3), (8, 16381, 2)]
)
def test_fields_of_odd_primes(n, p, degree):
    field = field_with_roots(n, p)
    assert (field.degree, len(set(field.roots))) == (degree, n)
    assert functools.reduce(field.add, field.roots) == 0
    for k, root in enumerate(field.roots[1:], start=1):
        assert field.multiply(root, field.roots[1]) == field.roots[(k + 1) % n]
        other = field.subtract(1, root)
        assert field.multiply(other, field.inverse(other)) == 1
        polynomial = field.minimal_polynomial(root)
        coefficients = digits(polynomial, p)
        terms = (field.multiply(c, field.roots[j * k % n]) for j, c in enumerate(coefficients))
        assert (functools.reduce(field.add, terms), coefficients[-1]) == (0, 1)
        assert len(coefficients) - 1 == len({k * p**j % n for j in range(degree)})
        assert field.reflecting_roots(polynomial) == field.minimal_polynomial(other)
        assert field.inverting_roots(polynomial) == field.minimal_polynomial(field.roots[-k])
