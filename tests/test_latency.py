"""What is compiled, and how often."""

import jax
import numpy as np
import pytest
import stim

import jaxstab as js
from jaxstab import invariants
from jaxstab.kernels.dispatch import select_kernels
from jaxstab.runtime import programs


@pytest.mark.usefixtures("compiled")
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


def loop_over_sizes():
    for size in range(8, 28):
        circuit = stim.Circuit(f"H 0 2 \n CX 0 1 2 5 1 {size - 1}")
        parties = js.Partition.from_labels(np.arange(size) % 4)
        js.multi_entropy(js.StabilizerState.from_stim(circuit), parties, 4)


def loop_over_lattices():
    for side in range(6, 21, 2):
        model = js.models.toric_code(side)
        found = [
            js.genuine_multi_entropy(model.state, model.kitaev_preskill(), n) for n in (2, 3, 4)
        ]
        assert found == [-1 / 12, -1 / 9, -7 / 48]


def loop_over_everyday_calls():
    for size in (7, 34):
        key, parties = jax.random.key(size), js.Partition.from_labels(np.arange(size) % 3)
        gated = js.circuits.apply(js.circuits.zeros(size), js.circuits.random_gates(key, 2), [0, 3])
        code = js.random_css_states(key, size, 3)
        for state in [
            js.random_states(key, size, 5)[1:],
            js.circuits.monitored(key, size, size, 0.1),
            js.circuits.measure(gated, "X", key=key).state,
            js.StabilizerState.from_graph(*code.to_graph()),
            js.StabilizerState.from_paulis(code.to_paulis()),
        ]:
            js.evaluate(state, js.random_partitions(key, [2, 3, size - 5]), invariants.kempe())
            js.evaluate(state, parties, invariants.kempe(), "elimination")
            js.tripartite_information(state, [0], [1], [2]), js.log_negativity(state, [0], [1])
            js.entropy_profile(state), js.overlap(state, code), js.multi_entropy(state, parties, 2)
            js.k_factors(state, parties), js.fattal_entanglement(state, parties)
        js.css_subgroup_ranks(code, parties), js.evaluate(code, parties, invariants.kempe(), "css")


@pytest.mark.parametrize("loop", [loop_over_sizes, loop_over_lattices, loop_over_everyday_calls])
def test_a_script_of_small_calls_compiles_nothing(count_compilations, monkeypatch, loop):
    if not select_kernels().instruction_set:
        pytest.skip("only the native kernels run without XLA")
    # As in a new process, whatever other tests have called.
    programs.forget_calls()
    monkeypatch.delenv("JAXSTAB_RUN_IN", raising=False)
    jax.random.key(0)
    assert count_compilations(loop) == 0


@pytest.mark.usefixtures("compiled")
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
