import itertools

import numpy as np
import pytest

from jaxstab.algebra.fields import Field
from tests.oracles import gf2 as oracle


@pytest.mark.parametrize(
    ("n", "degree"), [(3, 2), (5, 4), (7, 3), (9, 6), (15, 4), (21, 6), (37, 36), (101, 100)]
)
def test_the_roots_are_a_cyclic_group_in_a_field(n, degree):
    field = Field(n)
    assert (field.degree, len(set(field.roots))) == (degree, n)
    for k, root in enumerate(field.roots):
        assert field.multiply(root, field.roots[2]) == field.roots[(k + 2) % n]
        if k:
            assert field.multiply(root ^ 1, field.inverse(root ^ 1)) == 1


@pytest.mark.parametrize("degree", [1, 2, 3, 6])
def test_blocks_multiply_ranks_by_the_degree(degree):
    field = Field(9)
    subfield = [e for e in range(64) if field.multiply(*[e] * 2**degree) == e]
    assert len(subfield) == 2**degree
    for a, b, c, d in itertools.product(subfield[:3] + subfield[-2:], repeat=4):
        rank = 2 if field.multiply(a, d) != field.multiply(b, c) else int(any((a, b, c, d)))
        blocks = [[field.as_matrix(e, degree) for e in row] for row in [(a, b), (c, d)]]
        assert oracle.rank(np.block(blocks).astype(np.uint8)) == degree * rank
