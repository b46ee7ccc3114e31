"""Each native kernel gives the same bits as its portable twin."""

import re
from functools import partial
from pathlib import Path

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxstab import gf2
from jaxstab.cli import check
from jaxstab.kernels import cpu, trials
from jaxstab.kernels.records import KERNELS
from tests.kernel_choice import using_kernels
from tests.oracles import gf2 as oracle

ELIMINATIONS = ("rank", "reduce_rows", "reduce_form")
RINGS = ("sweep_ring", "sweep_mixed_ring")
TWINS = {
    name: [jax.jit(partial(cpu.call, name)), jax.jit(kernel.twin)]
    for name, kernel in KERNELS.items()
}


@pytest.fixture(scope="module", params=cpu.INSTRUCTION_SETS, autouse=True)
def _instruction_set(request):
    with using_kernels(request.param):
        yield


def check_agreement(name, matrices):
    if name == "reduce_form":
        matrices = np.triu(matrices) | np.triu(matrices).swapaxes(1, 2)
    words = jax.device_put(gf2.pack(matrices), jax.devices("cpu")[0])
    np.testing.assert_array_equal(*(twin(words) for twin in TWINS[name]), strict=True)


@pytest.mark.parametrize("name", ELIMINATIONS)
@given(seed=st.integers(0, 2**32), shape=st.sampled_from([(33, 33), (15, 70)]))
def test_assorted_matrices(name, seed, shape):
    batch, size = shape
    check_agreement(name, oracle.assorted_matrices(np.random.default_rng(seed), batch, size, size))


@pytest.mark.parametrize("name", ELIMINATIONS)
def test_a_batch_spread_over_threads(rng, name):
    check_agreement(name, oracle.assorted_matrices(rng, 1001, 64, 64))


@pytest.mark.usefixtures("optimised")
@pytest.mark.parametrize("name", ELIMINATIONS)
def test_matrices_taken_in_blocks(rng, name):
    check_agreement(name, oracle.assorted_matrices(rng, 12, 610, 610))


@pytest.mark.usefixtures("optimised")
@pytest.mark.parametrize(
    ("words", "sites"), [(1, 1), (2, 16), (3, 17), (8, 47), (3, 200), (9, 270)]
)
@pytest.mark.parametrize("is_mixed", [False, True])
def test_sweeps_of_a_ring(rng, words, sites, is_mixed):
    arrays = oracle.assorted_rings(
        rng, 3 if is_mixed else 70, 9, words * (1 + is_mixed), sites, is_mixed
    )
    arrays = jax.device_put(arrays, jax.devices("cpu")[0])
    assert trials.are_equal(*(twin(*arrays) for twin in TWINS[RINGS[is_mixed]]))


@pytest.mark.parametrize("is_mixed", [False, True])
@pytest.mark.parametrize(
    ("words", "sites", "letters"), [(64, 70, 30), (64, 333, 900), (96, 64, 200)]
)
def test_the_sparse_form_of_a_ring(rng, words, sites, letters, is_mixed):
    """Few rows keep it sparse. With the last sizes it fills in, and changes form on the way."""
    name = RINGS[is_mixed]
    matrices, steps, *rest = oracle.assorted_rings(rng, 2, 40, words, sites, is_mixed)
    chosen = np.zeros((2, 2, words, sites, 32), np.uint32)
    chosen.flat[rng.integers(chosen.size, size=2 * letters)] = 1
    matrices &= (chosen << np.arange(32, dtype=np.uint32)).sum(-1, dtype=np.uint32)
    steps[rng.random(steps.shape) < 0.8] &= ~np.uint32(15 << 16)
    found = jax.tree.leaves(cpu.run(name, matrices, steps, *rest))
    for k, arrays in enumerate(zip(matrices, steps, *rest, strict=True)):
        assert trials.are_equal([part[k] for part in found], oracle.swept_ring(*arrays))


@pytest.mark.parametrize("name", KERNELS)
def test_every_kernel_on_its_trial(name):
    kernel = KERNELS[name]
    arguments, answer = kernel.make_trial(40, 70, 4 if name == "sweep_mixed_ring" else 3, 8)
    arrays = jax.device_put(arguments, jax.devices("cpu")[0])
    native, twin = (jax.tree.leaves(kernel.canonical(own(*arrays))) for own in TWINS[name])
    for own, other, declared in zip(native, twin, kernel.result_types(arrays), strict=True):
        np.testing.assert_array_equal(own, other, strict=True)
        assert (other.shape, other.dtype) == (declared.shape, declared.dtype)
        assert np.asarray(own).any()
    assert answer is None or trials.are_equal(native, answer)


def test_every_native_kernel_has_a_record_and_is_checked():
    source = Path(cpu.__file__).with_name("kernels.cc").read_text()
    native = set(re.findall(r'{"(\w+)",', source))
    assert native == set(KERNELS) == {operation for operation, *_ in check.WORK.values()}
