"""Sparse eliminations, against textbook ones."""

import numpy as np
import pytest
from scipy import sparse

import jaxstab as js
from jaxstab.algebra.sparse import elimination, matrices
from jaxstab.algebra.sparse.elimination import factor_form
from jaxstab.base import limits
from tests.kernel_choice import using_kernels
from tests.oracles import gf2 as oracle

SHAPES = [(0, 5), (1, 1), (31, 33), (64, 32), (65, 130)]


@pytest.fixture(params=["sparse", "both", "dense"])
def _steps(request, monkeypatch):
    """Small matrices would go straight to the dense kernels."""
    step, entry = {"sparse": (0, 0), "both": (20_000, 0), "dense": (10**10, 0)}[request.param]
    monkeypatch.setattr(elimination, "_COST_OF_STEP", step)
    monkeypatch.setattr(elimination, "_COST_OF_ENTRY", entry)
    monkeypatch.setattr(matrices, "_TERMS_AT_ONCE", 500)


def as_sparse(bits):
    return sparse.csr_array(np.asarray(bits, np.uint8))


def unpacked(words, width):
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), -1, width, "little")


@pytest.mark.usefixtures("_steps")
@pytest.mark.parametrize("shape", SHAPES)
def test_bases_and_null_spaces(rng, shape):
    for bits in (rng.random(shape) < density for density in (0, 0.02, 0.06, 0.5, 1)):
        echelon = oracle.echelon(bits)
        pivots = [int(row.argmax()) for row in echelon if row.any()]
        assert elimination.find_basis(as_sparse(bits), in_order=True).tolist() == pivots
        basis = elimination.find_basis(as_sparse(bits))
        assert len(basis) == oracle.rank(bits[:, basis]) == len(pivots)
        vectors = elimination.null_space(as_sparse(bits)).toarray()
        assert len(vectors) == oracle.rank(vectors) == shape[1] - len(pivots)
        assert not oracle.product(bits, vectors.T).any()


def check_factors(form):
    factors = factor_form(as_sparse(form), np.arange(len(form)), len(form))
    x, z = (unpacked(words, len(form)) for words in factors)
    assert 2 * len(x) == oracle.rank(form)
    np.testing.assert_array_equal(oracle.product(x.T, z) ^ oracle.product(z.T, x), form)


@pytest.mark.parametrize("size", [1, 2, 32, 63, 65, 200])
def test_a_form_is_factored_with_the_fewest_rows(rng, size):
    for density in (0, 0.01, 0.05, 0.5, 1):
        upper = np.triu(rng.random((size, size)) < density, 1)
        check_factors(upper | upper.T)


def test_without_native_kernels(rng):
    upper = np.triu(rng.random((40, 40)) < 0.5, 1)
    with using_kernels("portable"):
        check_factors(upper | upper.T)
        assert elimination.rank(as_sparse(upper)) == oracle.rank(upper)


def test_a_matrix_that_fills_in_is_refused(rng, monkeypatch):
    size = 4000
    entries = np.repeat(np.arange(size), 8), rng.integers(size, size=8 * size)
    matrix = matrices.from_entries(*entries, (size, size))
    expected = js.gf2.rank(js.gf2.pack(matrix.toarray()))
    assert elimination.rank(matrix) == expected
    monkeypatch.setattr(limits, "FILLED_BYTES", 10_000)
    monkeypatch.setattr(limits, "SPARSE_ENTRIES", 100_000)
    with pytest.raises(js.LimitError, match=r"fills in, with [\d,]+ rows.*limit of 10,000"):
        elimination.rank(matrix)
