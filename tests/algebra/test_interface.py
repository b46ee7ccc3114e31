"""Both implementations of the interface, against elimination in Python's own integers."""

import jax
import numpy as np
import pytest

from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.modular import Residues
from jaxstab.runtime.programs import program
from tests.kernels.cuda.cases import packed

ALGEBRAS = [BITS, Residues(2), Residues(3), Residues(16381)]


@pytest.fixture(params=ALGEBRAS, ids=["bits", "2", "3", "16381"])
def algebra(request):
    return request.param


@pytest.fixture(params=["numpy", "xla"], autouse=True)
def _path(request, monkeypatch):
    monkeypatch.setenv("JAXSTAB_RUN_IN", request.param)


def stored(algebra, entries):
    return packed(entries) if algebra is BITS else entries.astype(np.uint32)


def entries_of(algebra, matrices, width):
    matrices = np.asarray(matrices)
    if algebra is BITS:
        matrices = np.unpackbits(matrices.view(np.uint8), -1, bitorder="little")
    return matrices[..., :width].astype(np.int64)


def echelon(matrix, p):
    """The reduced rows by their pivots, and for each row whether it added to the earlier ones."""
    basis, is_new = {}, []
    for row in matrix:
        for pivot, other in basis.items():
            row = (row - row[pivot] * other) % p
        is_new.append(bool(row.any()))
        if row.any():
            pivot = int(np.flatnonzero(row)[0])
            row = row * pow(int(row[pivot]), -1, p) % p
            basis = {k: (other - other[pivot] * row) % p for k, other in basis.items()}
            basis[pivot] = row
    return basis, is_new


@pytest.mark.parametrize(("rows", "width"), [(1, 1), (35, 32), (9, 33)])
def test_eliminations(rng, algebra, rows, width):
    p = algebra.prime
    factors = [
        (rng.integers(p, size=(rows, r)), rng.integers(p, size=(r, width))) for r in (0, 3, 40)
    ]
    matrices = np.stack([left @ right % p for left, right in factors])

    @program
    def everything(own):
        found = algebra.rank(own), algebra.spanning_rows(own), algebra.null_space(own, width)
        return *found, *algebra.reduce_rows(own)

    results = jax.device_get(everything(stored(algebra, matrices)))
    for matrix, rank, spanning, null, reduced, pivots in zip(matrices, *results, strict=True):
        basis, is_new = echelon(matrix, p)
        assert (rank, spanning.tolist()) == (len(basis), is_new)
        by_pivot = zip(pivots.tolist(), entries_of(algebra, reduced, width).tolist(), strict=True)
        assert {k: row for k, row in by_pivot if k < width} == {
            k: row.tolist() for k, row in basis.items()
        }
        null = entries_of(algebra, null, width)
        assert not (matrix @ null.T % p).any()
        assert echelon(null, p)[1] == [True] * (width - rank) + [False] * rank
        assert not null[width - rank :].any()


@pytest.mark.parametrize("p", [251, 1021, 1031])
def test_products_that_fill_a_float(p):
    """Odd sums, on both sides of where floats stop holding every integer."""
    left, right = np.full((2, 3, 300), p - 2, np.uint32), np.full((2, 300, 5), p - 2, np.uint32)
    right[:, 0] = 1
    found = program(lambda *pair: Residues(p).multiply(*pair))(left, right)
    np.testing.assert_array_equal(found, left.astype(int) @ right % p)


@pytest.mark.parametrize(("batches", "inner"), [((1, 1), 1), ((2, 1), 32), ((1, 2), 65)])
def test_arithmetic(rng, algebra, batches, inner):
    p = algebra.prime
    left, right = (
        rng.integers(p, size=(batches[0], 3, inner)),
        rng.integers(p, size=(batches[1], inner, 33)),
    )
    # The largest residues, whose products would overflow a word after a few terms.
    left[0, 0], right[0, :, 0] = p - 1, p - 1
    wanted = rng.integers(2, size=33, dtype=bool)

    @program
    def everything(left, right, wanted):
        difference = algebra.subtract(algebra.identity(33)[:inner], right[:, :33])
        product, kept = algebra.multiply(left, right), right & algebra.column_mask(wanted)
        return product, difference, kept, algebra.transpose(left, inner)

    *found, flipped = everything(stored(algebra, left), stored(algebra, right), wanted)
    expected = left @ right % p, (np.eye(33, dtype=int)[:inner] - right[:, :33]) % p, right * wanted
    for own, other in zip(found, expected, strict=True):
        np.testing.assert_array_equal(entries_of(algebra, own, 33), other)
    np.testing.assert_array_equal(entries_of(algebra, flipped, 3), left.mT)
    assert algebra.count_bytes(inner, 33) == stored(algebra, right)[0].nbytes
