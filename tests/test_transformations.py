"""Results do not depend on how JAX is asked to run them."""

import re

import chex
import jax
import pytest

import jaxstab as js
from jaxstab.ensembles.points import PointSampler
from jaxstab.ensembles.study import Study
from tests import workload
from tests.kernel_choice import using_kernels
from tests.marks import slow


@pytest.fixture(scope="module")
def eager():
    return workload.everything(*workload.inputs())


def check_same(found, expected):
    chex.assert_trees_all_equal(found, expected)
    chex.assert_trees_all_equal_dtypes(found, expected)


@pytest.mark.usefixtures("optimised")
def test_jit_of_vmap(eager):
    check_same(jax.jit(jax.vmap(workload.everything))(*workload.inputs()), eager)


@pytest.mark.slow
def test_portable_kernels_in_64_bit_mode(eager):
    with using_kernels("portable"), jax.enable_x64(True):
        found = jax.jit(workload.everything)(*workload.inputs())
    check_same(found, eager)


def test_programs_as_shaped_for_a_gpu(eager, monkeypatch):
    """With the CUDA kernels in emulation, and the JAX around them as a GPU gets it."""

    def circuits():
        return js.circuits.monitored(jax.random.key(0), 33, 70, 0.2, 3)

    expected = circuits()
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    with using_kernels("emulated"):
        check_same(jax.jit(jax.vmap(workload.everything))(*workload.inputs()), eager)
        check_same(circuits(), expected)


@pytest.mark.slow
def test_sharding(python):
    run = python("-m", "tests.workload", JAX_PLATFORMS="cpu", JAX_NUM_CPU_DEVICES="2")
    assert run.returncode == 0, run.stderr


def test_vmap_over_keys_and_over_partitions_alone(eager):
    states, partitions = workload.inputs()
    keys = jax.numpy.stack([jax.random.key(1), jax.random.key(0)])
    drawn = jax.vmap(lambda key: js.random_states(key, workload.QUBITS, workload.BATCH))(keys)
    check_same(drawn[1], states)
    grid = jax.vmap(js.evaluate, (None, 0, None))(states, partitions, js.invariants.kempe())
    check_same(jax.tree.map(jax.numpy.diagonal, grid), eager["elimination"])


@pytest.mark.parametrize("platform", ["cuda", slow("tpu")])
def test_accelerator_programs_have_no_call_to_the_host(platform):
    sweep = {"p": 0.1}
    study = Study.check("monitored", ["i3", "genuine-multi-entropy:4"], 8, sweep, 4, True, 0)
    sampler = PointSampler(study, {"qubits": 8, "p": 0.1, "depth": 4, "periodic": True}, 4, None)

    def program(key, partitions, p):
        drawn = workload.samplers(key, p)
        return drawn, workload.everything(drawn["uniform"], partitions), sampler.compute(0)

    traced = jax.jit(program).trace(jax.random.key(0), workload.inputs()[1], 0.1)
    text = traced.lower(lowering_platforms=(platform,)).as_text()
    assert "stablehlo.while" in text
    assert not re.findall(r"custom_call @(\w*(?:jaxstab(?!_cuda)|callback)\w*)", text)


def test_equal_invariants_share_one_trace():
    evaluate = jax.jit(chex.assert_max_traces(js.evaluate, n=1))
    states, partitions = workload.inputs()
    first = evaluate(states, partitions, js.invariants.kempe())
    check_same(evaluate(states, partitions, js.Invariant([[1, 2, 0], [2, 0, 1], [0, 1, 2]])), first)
