"""The eliminations modulo a prime power: against counting, and native against portable."""

import jax
import numpy as np
import pytest

from jaxstab.algebra.modular import Residues
from jaxstab.kernels import cpu, modular
from jaxstab.kernels.records import KERNELS
from tests.kernel_choice import using_kernels
from tests.oracles import qudits as oracle


@pytest.mark.parametrize("factor", [Residues(2, 3), Residues(3, 2), Residues(5, 1)], ids=str)
def test_exponents_count_the_span(rng, factor):
    m = factor.modulus
    matrices = rng.integers(m, size=(30, 4, 3)) * rng.choice([1, factor.prime], (30, 4, 1)) % m
    exponents = np.asarray(factor.row_exponents(matrices.astype(np.uint32)))
    for rows, own in zip(matrices, exponents, strict=True):
        whole = oracle.span(rows, m)
        assert len(whole) == factor.prime ** own.sum()
        assert oracle.span(rows * (own > 0)[:, None], m) == whole


@pytest.mark.parametrize("instruction_set", cpu.INSTRUCTION_SETS)
@pytest.mark.parametrize(
    ("modulus", "prime"), [(2, 2), (3, 3), (9, 3), (251, 251), (16381, 16381), (2**15, 2)]
)
@pytest.mark.parametrize("name", ["eliminate_modulo", "split_form_modulo"])
def test_twins_agree(rng, name, modulus, prime, instruction_set):
    shape = (12, 33, 33 if "form" in name else 17)
    matrices = rng.integers(modulus, size=shape) * (rng.random(shape) < rng.random((12, 1, 1)))
    matrices *= rng.choice([1, prime], shape[:2])[..., None]
    matrices[0] = modulus - 1
    if "form" in name:
        matrices = np.triu(matrices) + np.triu(matrices, 1).mT
    arguments = matrices.astype(np.uint32), modular._inverses(modulus)
    with using_kernels(instruction_set):
        native = cpu.run(name, *arguments)
    for own, twin in zip(native, jax.jit(KERNELS[name].twin)(*arguments), strict=True):
        np.testing.assert_array_equal(own, twin, strict=True)
    solve = oracle.split_form if "form" in name else oracle.eliminated
    for own, expected in zip(native, solve(matrices[1], modulus), strict=True):
        np.testing.assert_array_equal(own[1], expected)


@pytest.mark.parametrize("instruction_set", cpu.INSTRUCTION_SETS)
@pytest.mark.parametrize(
    "shape", [(1, 1), (3, 31), (40, 32), (70, 33), (9, 129), (300, 256), (270, 257), (60, 1030)]
)
def test_qutrits_on_both_sides_of_words_and_vectors(rng, shape, instruction_set):
    """Dense rows, sparse ones whose pivots lie far apart, a low rank, and unreduced entries."""
    dense = rng.integers(3, size=shape)
    sparse = dense * (rng.random(shape) < 2 / shape[1])
    low_rank = rng.integers(3, size=(shape[0], 6)) @ rng.integers(3, size=(6, shape[1]))
    matrices = np.stack([dense, sparse, low_rank, 0 * dense, rng.integers(2**32, size=shape)])
    with using_kernels(instruction_set):
        found = cpu.run("eliminate_modulo", matrices.astype(np.uint32), modular._inverses(3))
    for matrix, *results in zip(matrices, *found, strict=True):
        for own, expected in zip(results, oracle.eliminated(matrix % 3, 3), strict=True):
            np.testing.assert_array_equal(own, expected)
