"""Trajectories of Stim circuits, against density matrices and against Stim."""

from collections import Counter

import chex
import jax
import numpy as np
import pytest
import stim
from scipy import stats

import jaxstab as js
from jaxstab import MixedState, StabilizerState, circuits
from jaxstab.circuits.trajectories.stretches import Instruction, Stretch
from tests.marks import slow
from tests.oracles import circuits as in_stim
from tests.oracles import mixed
from tests.oracles import states as oracle
from tests.oracles import stim_circuits as reference

KEY = jax.random.key(0)


@pytest.fixture
def in_numpy(monkeypatch):
    """For many circuits of different shapes, each of which would be compiled."""
    monkeypatch.setenv("JAXSTAB_RUN_IN", "numpy")


def memory_circuit(task="surface_code:rotated_memory_z", distance=3, rounds=3, p=0.02):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def count_trajectories(found):
    size = found.state.num_qubits
    pairs = Counter(
        zip(map(tuple, found.outcomes.tolist()), map(tuple, found.state.to_paulis()), strict=True)
    )
    names = {rows: reference.name_of(mixed.density(rows, size)) for rows in {r for _, r in pairs}}
    counts = Counter()
    for (record, rows), count in pairs.items():
        counts[record, names[rows]] += count
    return counts


def check_frequencies(counts, chances):
    assert counts.keys() <= chances.keys()
    # Stim's matrices have single precision.
    total = sum(chances.values())
    assert total == pytest.approx(1, abs=1e-4)
    expected = np.array(list(chances.values())) * counts.total() / total
    seen = np.array([counts[case] for case in chances])
    # Rare cases are counted together.
    bins = np.where(expected < 5, 0, 1 + np.arange(len(expected)))
    seen, expected = np.bincount(bins, seen), np.bincount(bins, expected)
    if np.count_nonzero(is_used := expected > 0) > 1:
        assert stats.chisquare(seen[is_used], expected[is_used]).pvalue > 1e-5


def check_against_density_matrices(circuit, paulis, samples):
    start = MixedState.from_paulis(paulis)
    if len(paulis) == start.num_qubits:
        start = StabilizerState.from_paulis(paulis)
    chances = reference.all_trajectories(circuit, mixed.density(paulis, start.num_qubits))
    check_frequencies(count_trajectories(circuits.run(circuit, KEY, samples, start)), chances)


@pytest.mark.usefixtures("in_numpy")
@pytest.mark.parametrize("name", reference.NAMES)
def test_every_instruction_of_stim_against_density_matrices(rng, name):
    """Errors before it, and measurements after it, show what it does to a frame."""
    line = reference.random_line(rng, name, 3)
    circuit = stim.Circuit(f"E(0.3) X0 Y1\n{line}\n{reference.random_line(rng, 'MPP', 3, False)}")
    for paulis in (["XZY", "-ZXI", "ZIX"], ["-YYI"]):
        check_against_density_matrices(circuit, paulis, 1500)


@pytest.mark.usefixtures("in_numpy")
@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 30))])
def test_random_circuits_against_density_matrices(seed):
    rng = np.random.default_rng(seed)
    names = ["H", "S", "CX", "YCX", "SPP", "MR", "RX", "MYY", "HERALDED_ERASE", "Y_ERROR"]
    circuit = reference.random_circuit(rng, 3, 40, names)
    while circuit.num_measurements > 7:
        circuit = circuit[:-1]
    check_against_density_matrices(circuit, ["ZII", "IZI", "IIZ"][: 1 + seed % 3], 4000)


@pytest.mark.usefixtures("in_numpy")
@pytest.mark.parametrize(
    "text",
    [
        "E(0.3) X0\nELSE_CORRELATED_ERROR(0.5) X1 Z0\nTICK\n"
        "ELSE_CORRELATED_ERROR(0.5) Y2\nE(0.2) X2",
        "H 0\nMPP X0*X0 !Z1*Z1 X0*Y0*Y0 X0*Y0*X1*Y1 Y0*X0*X1*Y1\nSPP Z1*Z1 X2*Y1*Y1",
        "H 0\nM(0.2) 0\nCX rec[-1] 1\nCZ 2 rec[-1]\nMR(0.3) !1\nXCZ 2 rec[-1] 0 1",
        "H 0\nCX 0 1 1 2\nHERALDED_ERASE(0.4) 2\nCX rec[-1] 0\nMX 2 1 0",
    ],
    ids=["chains of errors", "repeated letters", "noisy feedback", "feedback from a herald"],
)
def test_awkward_circuits_have_stims_outcomes_and_the_true_states(text):
    circuit = stim.Circuit(text + "\nM 2")
    check_against_density_matrices(circuit, ["ZII", "IZI", "IIZ"], 4000)
    chances = Counter()
    start = mixed.density(["ZII", "IZI", "IIZ"], 3)
    for (record, _), chance in reference.all_trajectories(circuit, start).items():
        chances[record] += chance
    check_frequencies(Counter(map(tuple, circuit.compile_sampler(seed=0).sample(4000))), chances)


@pytest.mark.usefixtures("in_numpy")
@pytest.mark.parametrize("num_qubits", [2, 31, 32, 33, 65])
def test_stim_replays_each_trajectory_to_the_same_states(rng, num_qubits):
    circuit = reference.random_circuit(rng, num_qubits, 150, reference.NOISELESS, is_noisy=False)
    starts = oracle.random_states(rng, num_qubits, 3)
    found = circuits.run(circuit, KEY, (), StabilizerState.from_paulis(starts), lambda s: s)
    assert isinstance(found.state, StabilizerState)
    assert found.history.shape == (circuit.num_ticks, 3)
    for k, start in enumerate(starts):
        simulators = reference.replay(
            circuit, found.outcomes[k].tolist(), in_stim.simulator_of(start)
        )
        states = [*found.history[:, k].to_paulis(), found.state[k].to_paulis()]
        assert list(map(oracle.canonical, states)) == list(map(in_stim.stabilizers, simulators))


def test_a_gate_between_two_bits_does_nothing():
    assert circuits.run("X 0\nM 0 0\nCZ rec[-1] rec[-2]\nM 0", KEY).outcomes.all()


def test_one_qubit():
    found = circuits.run("H 0\nS 0\nMY 0\nH_YZ 0\nX 0\nM 0", KEY, 5)
    assert found.outcomes.tolist() == [[False, True]] * 5
    assert found.state.to_paulis() == [["-Z"]] * 5


@pytest.mark.parametrize(
    ("task", "distance"),
    [
        ("surface_code:rotated_memory_x", 3),
        slow("color_code:memory_xyz", 5),
        slow("surface_code:unrotated_memory_z", 5),
        slow("repetition_code:memory", 9),
    ],
)
def test_detectors_fire_as_in_stim(task, distance):
    """Alone and in pairs, with the logical observable among them."""
    circuit, samples = memory_circuit(task, distance), 40_000
    outcomes = np.asarray(circuits.run(circuit, KEY, samples).outcomes)
    own = circuit.compile_m2d_converter().convert(measurements=outcomes, append_observables=True)
    stims = circuit.compile_detector_sampler(seed=0).sample(samples, append_observables=True)
    own, stims = (fired.T.astype(float) @ fired for fired in (own, stims))
    assert own.diagonal().min() > 500
    assert (abs(own - stims) < 5 * np.sqrt(own + stims + 1)).all()


def test_without_noise_no_detector_fires():
    circuit = memory_circuit(distance=5, rounds=4, p=0)
    found = circuits.run(circuit, KEY, 4)
    outcomes = np.asarray(found.outcomes)
    assert isinstance(found.state, StabilizerState)
    assert 0.1 < outcomes.mean() < 0.5
    convert = circuit.compile_m2d_converter().convert
    assert not convert(measurements=outcomes, append_observables=True).any()


def everything_at_once(rng):
    return reference.random_circuit(rng, 33, 120) + stim.Circuit("HERALDED_ERASE(0.5) 3\nTICK")


def test_a_trajectory_depends_only_on_the_key_and_its_number(rng):
    circuit = everything_at_once(rng)
    whole = circuits.run(circuit, KEY, (2, 3))
    for other, count in [(circuit, 4), (circuit.flattened(), 6), (circuit, 1)]:
        found = circuits.run(other, KEY, count)
        np.testing.assert_array_equal(found.outcomes, whole.outcomes.reshape(6, -1)[:count])
        assert list(found.state) == [*whole.state[0], *whole.state[1]][:count]
    assert (circuits.run(circuit, jax.random.key(1), (2, 3)).outcomes != whole.outcomes).any()
    assert len(set(map(tuple, whole.outcomes.reshape(6, -1).tolist()))) == 6


def test_numpy_jit_and_vmap_give_the_same_bits(rng, monkeypatch):
    circuit, keys = everything_at_once(rng), jax.random.split(KEY, 2)

    def run(key):
        return circuits.run(circuit, key, 3, measure=lambda states: states)

    traced = jax.jit(jax.vmap(run))(keys)
    monkeypatch.setenv("JAXSTAB_RUN_IN", "numpy")
    chex.assert_trees_all_equal(jax.tree.map(lambda array: array[1], traced), run(keys[1]))
    assert traced.history[:, -1] == traced.state


def test_a_long_circuit_has_the_program_of_a_short_one():
    def count_operations(rounds):
        circuit = memory_circuit(rounds=rounds)
        lowered = jax.jit(lambda key: circuits.run(circuit, key, 4)).lower(KEY)
        return lowered.as_text().count("stablehlo.")

    assert count_operations(10_000) == pytest.approx(count_operations(10), rel=0.05)


@pytest.mark.parametrize(
    ("text", "state_type"),
    [
        ("R 0 1\nH 0\nCX 0 1", StabilizerState),
        ("H 0\nCX 0 1\nM 1\nH 1\nTICK\nR 1", StabilizerState),
        ("H 0\nCX 0 1\nMR 1\nDEPOLARIZE2(0.1) 0 1\nR 1", StabilizerState),
        ("H 0\nCX 0 1\nR 1", MixedState),
        ("MXX 0 1\nTICK\nRY 1", MixedState),
        ("REPEAT 2 {\nR 1\nTICK\nH 0\nCX 0 1\n}", MixedState),
        ("HERALDED_ERASE(0) 0", MixedState),
    ],
)
def test_the_type_of_the_state_follows_from_the_circuit(text, state_type):
    assert type(circuits.run(text, KEY).state) is state_type


def test_the_start_is_reset_as_a_channel_and_may_have_more_qubits():
    bell = StabilizerState.from_paulis(["XX", "ZZ"])
    assert circuits.run("R 0", KEY, initial=bell).state == MixedState.from_paulis(["ZI"])
    assert circuits.run("", KEY, initial=bell).state == bell


def test_empty_batches_records_and_histories():
    found = circuits.run("H 0\nCX 0 1", KEY, 3, measure=lambda states: js.entropy(states, [0]))
    assert (found.outcomes.shape, found.history.shape) == ((3, 0), (0, 3))
    found = circuits.run("H 0\nM 0", KEY, (0, 2))
    assert (found.state.shape, found.outcomes.shape, found.history) == ((0, 2), (0, 2, 1), None)


def test_probabilities_that_print_alike_are_kept_apart():
    """Stim's text of both is X_ERROR(1)."""
    nearly, surely = (stim.Circuit(f"X_ERROR({p}) 0\nM 0") for p in (1 - 4e-7, 1))
    assert str(nearly) == str(surely)
    first, second = (js.ensembles.run(own, "entropy@1", samples=1) for own in (nearly, surely))
    assert first.settings["source"] != second.settings["source"]


def test_sweep_bits_are_zero_and_warn_each_time():
    for _ in range(2):
        with pytest.warns(js.InputWarning, match="every sweep bit is taken as 0"):
            assert circuits.run("CX sweep[0] 0\nM 0", KEY).outcomes.tolist() == [False]


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        ("H 0\nT 0", "line 2 of the circuit: Gate not found: 'T'"),
        ("S[T] 0", r"the tag of S\[T\] names another gate"),
        ("M 0\nCX 1 rec[-1]", r"CX 1 rec\[-1\] would change a bit"),
        ("REPEAT 2 {\nM 0\nCX rec[-2] 1\n}", "an outcome from before the first"),
        ("MPP X0*Z0", "'X0\\*Z0' is not Hermitian"),
        ("SPP X0*Z0", "is not Hermitian"),
        ("TICK", "has no qubits"),
        ("H 100000", "number of qubits"),
        ("REPEAT 1 {\n" * 100_000, "nest more than 64 deep"),
        (stim.Tableau(1), "a Stim circuit or its text, got Tableau"),
    ],
    ids=range(10),
)
def test_refusals(circuit, message):
    with pytest.raises(js.InputError, match=message):
        circuits.run(circuit, KEY)


def test_an_instruction_of_a_later_stim_is_refused_by_name():
    with pytest.raises(js.InputError, match="the instruction LOSS, which jaxstab does not know"):
        Stretch([Instruction("LOSS", (0.1,), "0")])


@pytest.mark.slow
def test_stim_replays_a_trajectory_of_every_set_of_kernels(kernels):
    rng = np.random.default_rng(1)
    circuit = reference.random_circuit(rng, 33, 60, reference.NOISELESS, is_noisy=False)
    found = circuits.run(circuit + stim.Circuit("HERALDED_ERASE(0) 0"), KEY, 2)
    for outcomes, state in zip(found.outcomes.tolist(), found.state.to_paulis(), strict=True):
        (simulator := stim.TableauSimulator()).set_num_qubits(33)
        *_, end = reference.replay(circuit, outcomes[:-1], simulator)
        assert oracle.canonical(state) == in_stim.stabilizers(end)
