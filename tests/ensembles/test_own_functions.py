"""A user's sources and measures: traced ones must take their randomness from the key."""

import random
from collections import Counter

import jax
import networkx as nx
import numpy as np
import pytest
import stim
from qiskit import quantum_info as qi

import jaxstab as js
from jaxstab import StabilizerState, circuits
from jaxstab.ensembles import host_source, load, run, traced
from jaxstab.ensembles.points import PointSampler
from jaxstab.ensembles.sources.named import list_points
from jaxstab.ensembles.study import Study
from tests.oracles import states as oracle

RNG = np.random.default_rng(0)


def flipped(qubits, coin):
    return circuits.apply(circuits.zeros(qubits), "H", [0], where=coin)


@jax.jit
def jitted_part(state):
    return circuits.apply(state, "H", where=np.random.default_rng().random(64)[:12] < 0.5)


@pytest.mark.parametrize(
    "source",
    [
        lambda key, qubits: StabilizerState.from_graph(nx.gnp_random_graph(qubits, 0.2)),
        lambda key, qubits: StabilizerState.from_stim(stim.Tableau.random(qubits)),
        lambda key, qubits: js.random_states(jax.random.key(random.getrandbits(30)), qubits),
        lambda key, qubits: jitted_part(circuits.zeros(qubits)),
        # These nearly always give the same program twice.
        lambda key, qubits: flipped(qubits, np.random.rand() < 1e-9),  # noqa: NPY002
        lambda key, qubits: flipped(qubits, RNG.random() < 1e-9),
        lambda key, qubits: flipped(qubits, random.random() < 1e-9),
    ],
    ids=["networkx", "stim", "key", "jitted", "numpy", "generator", "random"],
)
def test_a_source_with_other_randomness_is_refused(source):
    with pytest.raises(js.InputError, match=r"the source draws random numbers.*host_source"):
        run(source, "entropy@2", qubits=12, samples=4)


def test_a_measure_with_other_randomness_is_refused():
    measures = {"cut": lambda state, _: js.entropy(state, RNG.permutation(6)[:3])}
    with pytest.raises(js.InputError, match=r"measure 'cut' draws random numbers.*host_source"):
        run("uniform", measures, qubits=6, samples=4)


def test_a_source_that_seeds_its_own_fixed_part_is_accepted():
    def source(key, qubits):
        random.seed(1)
        return StabilizerState.from_graph(nx.random_regular_graph(1, qubits))

    assert run(source, "entropy@4", qubits=4, samples=4).distribution("entropy@4").counts == {1: 4}


def test_an_if_on_a_random_value():
    def source(key, qubits):
        return flipped(qubits, True) if jax.random.bernoulli(key) else circuits.zeros(qubits)

    with pytest.raises(js.InputError, match=r"where=.*host_source"):
        run(source, "ghz", qubits=3)


def test_a_long_loop_in_python_warns():
    def source(key, steps):
        state = js.random_states(key, 4)
        for step in range(steps):
            state = circuits.measure(state, "XZ", [step % 4, (step + 1) % 4], key=key).state
        return state

    def check(steps):
        traced.check_function("it", "", source, lambda key: source(key, steps), jax.random.key(0))

    check(20)
    with pytest.warns(js.InputWarning, match="unrolls into .* minutes to compile.*lax.scan"):
        check(200)


def test_networkx_with_its_own_generator_simply_works():
    source = host_source(lambda rng, qubits, p: nx.gnp_random_graph(qubits, p))
    options = {"qubits": 12, "parameters": {"p": 0.2}, "samples": 500}
    before = random.getstate()
    results = run(source, "entropy@2", **options)
    assert random.getstate() == before
    found = results.distribution("entropy@2")
    # From an independent implementation: 3.74(4).
    assert abs(found.mean - 3.74) < 3 * np.hypot(0.04, found.standard_error)
    assert 0.03 < found.standard_error < 0.05
    assert run(source, "entropy@2", **options, piece=33) == results
    assert run(source, "entropy@2", **options, seed=1).distributions != results.distributions


def some_bell_pairs(rng, qubits):
    """The last qubits may go untouched."""
    circuit = stim.Circuit("I 0")
    for first in range(rng.integers(qubits // 2 + 1)):
        circuit += stim.Circuit(f"H {first}\nCX {first} {first + qubits // 2}")
    return circuit


def any_kind(rng, qubits):
    clifford = qi.random_clifford(qubits, seed=rng)
    return [clifford, clifford.to_circuit(), StabilizerState.from_qiskit(clifford)][rng.integers(3)]


def test_sample_i_comes_from_its_own_generator():
    def generators():
        return (np.random.default_rng([7, i]) for i in range(20))

    def counts(function):
        return (
            run(host_source(function), "entropy@2", qubits=4, samples=20, seed=7)
            .distributions[0]
            .counts
        )

    assert counts(some_bell_pairs) == Counter(int(rng.integers(3)) for rng in generators())
    labels = (qi.random_clifford(4, seed=rng).to_labels(mode="S") for rng in generators())
    assert counts(any_kind) == Counter(oracle.schmidt_entropy(p, [2, 3]) for p in labels)


def test_a_host_source_resumes_and_extends(tmp_path):
    study = {"source": host_source(some_bell_pairs), "measures": "entropy@2", "qubits": [4, 6]}
    run(**study, samples=10, piece=4, out=tmp_path)
    assert run(**study, samples=25, out=tmp_path) == run(**study, samples=25) == load(tmp_path)


def test_a_circuits_outcomes_differ_between_samples_and_its_readout_warns_once():
    source = host_source(lambda rng: stim.Circuit("H 0\nM 0"))
    measures = {"sign": lambda state, _: state.to_graph().local_cliffords.z[0]}
    with pytest.warns(js.InputWarning, match="before_readout=True to from_stim") as notes:
        found = run(source, measures, parties=1, samples=40, piece=8).distribution("sign")
    assert (len(notes), set(found.counts)) == (1, {0, 1})


def test_randomness_that_cannot_be_seeded(tmp_path):
    source = host_source(lambda rng, qubits: stim.Tableau.random(qubits))
    with pytest.warns(js.InputWarning, match="cannot be repeated"):
        assert run(source, "entropy@2", qubits=4, samples=40).distributions[0].standard_error > 0
    with pytest.raises(js.InputError, match="cannot be repeated"):
        run(source, "entropy@2", qubits=4, samples=40, out=tmp_path)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (3, "host_source needs a function"),
        (lambda rng: "XX", "may also give a Stim or Qiskit object"),
        (lambda rng: circuits.zeros(2, 0), "whole states"),
        (lambda rng: [stim.PauliString("XX")], "whole states"),
        (lambda rng: stim.Tableau(int(rng.integers(2, 5))), "qubits, but sample 0 has"),
    ],
)
def test_bad_host_sources(function, message):
    with pytest.raises(js.InputError, match=message):
        run(host_source(function), "entropy@1", samples=20)


def coins(key, qubits, p):
    return flipped(qubits, jax.random.bernoulli(key, p))


def layers(key, qubits, p):
    def step(state, key):
        state = circuits.apply(circuits.apply(state, "H", 0), "CX", [0, 1])
        where = jax.random.uniform(key, (qubits,)) < 1 - jax.numpy.float32(p)
        return circuits.measure(state, "Z", key=key, where=where).state, None

    return jax.lax.scan(step, circuits.zeros(qubits), jax.random.split(key, 3))[0]


@pytest.mark.parametrize("x64", [False, True])
@pytest.mark.parametrize(
    ("source", "programs"),
    [
        (coins, 1),
        (layers, 1),
        (lambda key, qubits, p: js.random_graph_states(key, qubits, p), 1),
        # Python's own arithmetic has more digits, and its branches need the value.
        (lambda key, qubits, p: coins(key, qubits, 1 - p), 3),
        (lambda key, qubits, p: coins(key, qubits, p if p < 0.5 else 0.5), 3),
        (lambda key, qubits, p: coins(key, qubits, p / 3 if isinstance(p, float) else p), 3),
        (lambda key, qubits, p: coins(key, qubits, float(f"{p:.1f}")), 3),
    ],
)
def test_a_sweep_shares_one_program_only_if_no_sample_changes(source, programs, x64):
    with jax.enable_x64(x64):
        study = Study.check(source, "entropy@2", 2, {"p": [0.11, 0.37, 0.9]}, 2, False, 0)
        built = [
            PointSampler(study, point, 8, None) for point in list_points(study.source, study.sweep)
        ]
    assert len({program._draw for program in built}) == programs


def test_a_shared_program_gives_the_samples_of_each_value_alone():
    def counts(*values):
        results = run(layers, "entropy@2", qubits=2, parameters={"p": values}, samples=64)
        return [found.counts for found in results.distributions]

    assert counts(0.4, 0.9) == counts(0.4) + counts(0.9)
