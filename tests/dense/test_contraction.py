"""`dense.contract` on states that are not stabilizer states."""

import math

import jax
import numpy as np
import pytest

import jaxstab as js
from tests.oracles import contraction

# No relabelling of replicas turns this tuple into its inverse, so Z is complex.
CHIRAL = [[0, 1, 2], [1, 2, 0], [1, 0, 2], [0, 2, 1]]


def random_vectors(rng, *shape):
    vectors = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@pytest.fixture
def _double_precision():
    with jax.enable_x64(True):
        yield


@pytest.mark.usefixtures("_double_precision")
def test_ket_i_meets_bra_sigma_i(rng):
    dims, vector = (2, 3, 2, 2), random_vectors(rng, 24)
    expected = contraction.by_definition(vector, dims, CHIRAL)
    # The opposite convention gives the complex conjugate, which this state tells apart.
    assert expected.conjugate() != pytest.approx(expected, 1e-3)
    assert js.dense.contract(vector, dims, js.Invariant(CHIRAL)) == pytest.approx(expected, 1e-12)


@pytest.mark.usefixtures("_double_precision")
@pytest.mark.parametrize(
    ("dims", "replicas"), [((1,), 2), ((5,), 1), ((3, 1, 2), 3), ((2, 3), 4), ((2, 2, 3), 3)]
)
def test_any_dimensions_and_norm(rng, dims, replicas):
    vectors = 1.5 * random_vectors(rng, 2, 1, math.prod(dims))
    permutations = [rng.permutation(replicas) for _ in dims]
    expected = [[contraction.by_definition(v, dims, permutations)] for (v,) in vectors]
    found = js.dense.contract(vectors, dims, js.Invariant(permutations))
    np.testing.assert_allclose(found, expected, rtol=1e-12, strict=True)


def test_a_long_ring_is_contracted_in_a_good_order(rng):
    # Taken as listed, the forty kets alone would have 12^40 entries.
    vector = random_vectors(rng, 12)
    weights = np.linalg.svd(vector.reshape(3, 4), compute_uv=False) ** 2
    found = js.dense.contract(vector, (3, 4), js.invariants.renyi(40), max_bytes=10_000)
    np.testing.assert_allclose(found, (weights**40).sum(), rtol=1e-4)


def test_kempe_is_the_third_moment_of_the_partial_transpose(rng):
    psi = random_vectors(rng, 24).reshape(2, 3, 4)
    transposed = np.einsum("abc,dec->aedb", psi, psi.conj()).reshape(6, 6)
    found = js.dense.contract(psi.ravel(), psi.shape, js.invariants.kempe())
    np.testing.assert_allclose(found, np.trace(transposed @ transposed @ transposed), rtol=1e-5)


def test_gradient_of_the_purity(rng):
    def purity(vector):
        return js.dense.contract(vector, (2, 3), js.invariants.renyi(2)).real

    psi = rng.normal(size=(2, 3))
    np.testing.assert_allclose(jax.grad(purity)(psi.ravel()), (4 * psi @ psi.T @ psi).ravel(), 1e-4)


def test_empty_batch():
    assert js.dense.contract(np.zeros((0, 4)), (2, 2), js.invariants.renyi(2)).shape == (0,)


def test_refusal_comes_before_any_allocation():
    # The view holds one number, and a copy of it would take 8 TiB.
    vector = np.broadcast_to(np.float32(0), 2**40)
    with pytest.raises(js.LimitError, match=r"needs about 10\^\d+ bytes.*max_bytes"):
        js.dense.contract(vector, (2**20, 2**20), js.invariants.renyi(2))


@pytest.mark.parametrize(
    ("vector", "dims", "message"),
    [
        (np.ones(5), (2, 2), r"need a vector of shape \(..., 4\), got \(5,\)"),
        (np.ones(8), (2, 2, 2), "is for 2 parties, but dims has 3"),
        (np.ones(0), (2, 0), r"dims\[1\] must be at least 1"),
        (np.ones(4), 4, "each party's dimension"),
        ("0110", (2, 2), "array of numbers"),
    ],
)
def test_bad_input(vector, dims, message):
    with pytest.raises(js.InputError, match=message):
        js.dense.contract(vector, dims, js.invariants.renyi(2))


SIX_BELL_PAIRS = np.eye(64).ravel() / 8


@pytest.mark.parametrize("given", [SIX_BELL_PAIRS.astype(complex), SIX_BELL_PAIRS.tolist()])
def test_a_vector_of_doubles_keeps_its_precision(given):
    z = js.dense.contract(given, (64, 64), js.invariants.renyi(23))
    assert (z.dtype, z) == (np.complex128, 2.0 ** (-6 * 22))
    assert not jax.config.jax_enable_x64


def test_a_result_that_its_type_cannot_hold_is_never_silent():
    def contract(vector):
        return js.dense.contract(vector, (64, 64), js.invariants.renyi(23))

    single = SIX_BELL_PAIRS.astype(np.complex64)
    with pytest.warns(RuntimeWarning, match=r"2\^-132, which complex64 cannot hold"):
        contract(single)
    with pytest.warns(RuntimeWarning, match=r"2\^328, which complex64 cannot hold"):
        contract(1024 * single)
    assert np.isnan(jax.jit(contract)(single))
    # As the warning advises.
    assert contract(8 * single) == 2.0 ** (-6 * 22) * 8**46
    assert contract(0 * single) == 0
