"""What is compiled, and how often."""

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import invariants


@pytest.fixture
def count_compilations(caplog):
    def count(function, *arguments):
        caplog.clear()
        with jax.log_compiles():
            function(*arguments)
        return caplog.text.count("Compiling")

    return count


def test_new_values_of_the_same_shapes_compile_nothing(count_compilations):
    def run(seed):
        rng, key = np.random.default_rng(seed), jax.random.key(seed)
        states = js.random_states(key, 6, 3)
        partition = js.Partition.from_labels(rng.integers(3, size=6), 3)
        invariant = js.Invariant([rng.permutation(4) for _ in range(3)])
        js.evaluate(states, partition, invariant, "elimination")
        js.evaluate(states, partition, invariant, "tripartite")
        js.evaluate(states, partition, invariants.multi_entropy(3, 3), "fourier")
        js.subgroup_ranks(states, partition)
        js.ghz_decomposition(states, partition)
        js.entropy(states, range(seed))
        js.circuits.measure(js.circuits.apply(states, "XYZ"[seed], seed), "XYZ"[seed], key=key)
        js.circuits.monitored(key, 6, 2, seed / 4)
        js.ensembles.run("graph", "entropy", qubits=3, parameters={"p": seed / 4}, seed=seed)

    assert count_compilations(run, 1) > 0
    assert count_compilations(run, 2) == 0


def test_nearby_amounts_of_entanglement_share_a_program(count_compilations):
    ring = js.models.cluster(64, periodic=True).state
    invariant = js.Invariant([np.roll(np.arange(5), k) for k in range(4)])

    def run(arcs):
        """Each arc has two entangled qubits."""
        js.evaluate(ring, js.Partition.from_labels(np.arange(64) * arcs // 64 % 4), invariant)

    assert count_compilations(run, 18) > 0
    assert count_compilations(run, 19) == count_compilations(run, 20) == 0


def program_length(function, num_qubits, num_parties):
    key, labels = jax.random.key(0), np.zeros(num_qubits, np.int32)

    def program(key, labels):
        states = js.random_states(key, num_qubits, 2)
        return function(states, js.Partition.from_labels(labels, num_parties))

    return len(jax.jit(program).lower(key, labels).as_text().splitlines())


def evaluator(method, n=2):
    return lambda s, p: js.evaluate(s, p, invariants.multi_entropy(n, p.num_parties), method)


@pytest.mark.parametrize(
    "function",
    [
        *map(evaluator, ["elimination", "projection", "coxeter"]),
        evaluator("fourier", 3),
        js.k_factors,
        lambda s, p: js.circuits.monitored(jax.random.key(0), s.num_qubits, s.num_qubits, 0.1),
    ],
)
def test_programs_do_not_grow_with_qubits_parties_or_replicas(function):
    assert program_length(function, 200, 8) < 1.2 * program_length(function, 40, 4)
