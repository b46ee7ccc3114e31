"""Each native kernel gives the same bits as its portable twin."""

from functools import partial

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxstab import gf2
from jaxstab.kernels import cpu, ffi, portable, trials
from tests.kernel_choice import using_kernels
from tests.oracles import gf2 as oracle

KERNELS = ("rank", "reduce_rows", "reduce_form")
TWINS = {
    name: [jax.jit(partial(cpu.call, name)), jax.jit(getattr(portable, name))]
    for name in ffi.OPERATIONS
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


@pytest.mark.parametrize("name", KERNELS)
@given(seed=st.integers(0, 2**32), shape=st.sampled_from([(33, 33), (15, 70)]))
def test_assorted_matrices(name, seed, shape):
    batch, size = shape
    check_agreement(name, oracle.assorted_matrices(np.random.default_rng(seed), batch, size, size))


@pytest.mark.parametrize("name", KERNELS)
def test_a_batch_spread_over_threads(rng, name):
    check_agreement(name, oracle.assorted_matrices(rng, 1001, 64, 64))


@pytest.mark.usefixtures("optimised")
@pytest.mark.parametrize("name", KERNELS)
def test_matrices_taken_in_blocks(rng, name):
    check_agreement(name, oracle.assorted_matrices(rng, 12, 610, 610))


@pytest.mark.usefixtures("optimised")
@pytest.mark.parametrize(
    ("words", "sites"), [(1, 1), (2, 16), (3, 17), (8, 47), (3, 200), (9, 270)]
)
def test_sweeps_of_a_ring(rng, words, sites):
    arrays = jax.device_put(oracle.assorted_rings(rng, 70, 9, words, sites), jax.devices("cpu")[0])
    np.testing.assert_array_equal(*(twin(*arrays) for twin in TWINS["sweep_ring"]), strict=True)


@pytest.mark.parametrize("name", ["apply_gates", "measure_paulis"])
def test_gates_and_measurements(name):
    arrays = jax.device_put(trials.make_trial(name, 40, 70, 3, 8).arguments, jax.devices("cpu")[0])
    for native, twin in zip(*(kernel(*arrays) for kernel in TWINS[name]), strict=True):
        np.testing.assert_array_equal(native, twin, strict=True)
