"""The families of a two-party density matrix, against the matrix algebra that defines them."""

import numpy as np
import pytest
from numpy.linalg import matrix_power

from jaxstab import InputError, invariants
from tests.oracles.contraction import by_einsum


@pytest.fixture
def psi(rng):
    amplitudes = rng.normal(size=(2, 3, 4)) + 1j * rng.normal(size=(2, 3, 4))
    return amplitudes / np.linalg.norm(amplitudes)


def density(psi):
    return np.einsum("abc,dec->abde", psi, psi.conj())


def check(psi, invariant, matrix, power):
    expected = np.trace(matrix_power(matrix, power))
    assert by_einsum(psi, invariant.permutations) == pytest.approx(expected, 1e-10)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_partial_transpose(psi, n):
    check(psi, invariants.partial_transpose(n), density(psi).swapaxes(1, 3).reshape(6, 6), n)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_realignment(psi, n):
    realigned = density(psi).swapaxes(1, 2).reshape(4, 9)
    check(psi, invariants.realignment(n), realigned @ realigned.conj().T, n)


@pytest.mark.parametrize(("m", "n"), [(2, 2), (4, 1), (4, 3), (6, 2)])
def test_reflected_entropy(psi, m, n):
    doubled = matrix_power(density(psi).reshape(6, 6), m // 2).reshape(2, 3, 2, 3)
    amplitudes = doubled.swapaxes(1, 2).reshape(4, 9)
    check(psi, invariants.reflected_entropy(m, n), amplitudes @ amplitudes.conj().T, n)


def test_reflected_entropy_needs_even_m():
    with pytest.raises(InputError, match="m must be even, got 3"):
        invariants.reflected_entropy(3, 2)
