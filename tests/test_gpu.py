"""A GPU gives the same bits as the CPU. Run only these with `scripts/test -m gpu`."""

import re

import chex
import jax
import numpy as np
import pytest

import jaxstab as js
from tests import workload

pytestmark = [pytest.mark.gpu, pytest.mark.usefixtures("gpu", "optimised")]


@pytest.fixture(scope="module")
def gpu():
    try:
        return jax.devices("gpu")[0]
    except RuntimeError:
        pytest.skip("JAX finds no GPU")


def large_problems(key):
    states = js.circuits.monitored(key, 65, 40, 0.1, 4)
    parties = js.Partition.from_sizes([16, 16, 16, 17])
    words = jax.random.bits(key, (2, 600, 19), np.uint32)
    return (
        states,
        js.evaluate(states, parties, js.invariants.multi_entropy(4, 4)),
        js.gf2.rank(words),
    )


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (workload.everything, workload.inputs),
        (workload.samplers, lambda: (jax.random.key(0), 0.2)),
        (large_problems, lambda: (jax.random.key(0),)),
    ],
    ids=["engines", "samplers", "large"],
)
def test_functions(gpu, function, arguments):
    devices = gpu, jax.devices("cpu")[0]
    results = [jax.jit(function)(*jax.device_put(arguments(), device)) for device in devices]
    assert all(leaf.devices() == {gpu} for leaf in jax.tree.leaves(results[0]))
    chex.assert_trees_all_equal(*jax.device_get(results))


def test_every_kernel_set_agrees(command):
    assert re.search(r" ([1-9]\d*) of \1 variants are right", command("check").out)


def test_a_saved_run(python, tmp_path):
    line = "-m jaxstab ensemble --source monitored --qubits 33 --p 0.1 --measure i3@4 --samples 500"
    for name, platforms in [("gpu", ""), ("cpu", "cpu")]:
        run = python(*line.split(), "--out", tmp_path / name, JAX_PLATFORMS=platforms)
        assert run.returncode == 0, run.stderr
    assert js.ensembles.load(tmp_path / "gpu") == js.ensembles.load(tmp_path / "cpu")
