"""Mixed states against density matrices, and against purifications in Stim."""

import gzip
import json
from pathlib import Path

import jax
import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import jaxstab as js
from jaxstab import circuits
from tests.oracles import circuits as in_stim
from tests.oracles import contraction
from tests.oracles import mixed as dense
from tests.oracles import states as oracle

generators = st.integers(0, 2**32).map(np.random.default_rng)
Mixed = js.MixedState


def random_state(rng, size):
    """A MixedState of any entropy, and its density matrix."""
    paulis = oracle.random_state(rng, size)[: rng.integers(size + 1)]
    return Mixed.from_paulis(["I" * size, *paulis]), dense.density(paulis, size)


def check(state, matrix):
    assert isinstance(state, Mixed)
    np.testing.assert_allclose(
        dense.density(state.to_paulis(), state.num_qubits), matrix, atol=1e-6
    )


@given(generators)
def test_gates_measurements_and_noise_against_density_matrices(rng):
    state, matrix = random_state(rng, 4)
    for _ in range(12):
        qubits = rng.permutation(4)[:2].tolist()
        match rng.integers(3):
            case 0:
                gate = in_stim.random_gate(rng, 2)
                unitary = dense.on_qubits(gate.to_unitary_matrix(endian="big"), qubits, 4)
                state, matrix = (
                    circuits.apply(state, gate, qubits),
                    unitary @ matrix @ unitary.T.conj(),
                )
            case 1:
                pauli = rng.choice(["+", "-"]) + "".join(rng.choice(list("IXYZZ"), 2))
                observable = dense.on_qubits(dense.matrix_of(pauli), qubits, 4)
                key = jax.random.key(rng.integers(99))
                state, (outcome,), (random,) = circuits.measure(state, pauli, qubits, key=key)
                projector = (np.eye(16) + (-1) ** int(outcome) * observable) / 2
                chance = np.trace(projector @ matrix).real
                assert chance == pytest.approx(0.5 if random else 1, abs=1e-5)
                matrix = projector @ matrix @ projector / chance
            case 2:
                kind = str(rng.choice(list(dense.KRAUS)))
                state = circuits.noise(state, kind, qubits, where=[True, False])
                matrix = dense.after_noise(matrix, kind, qubits[0])
        check(state, matrix)


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("size", [33, 128])
def test_whole_layers_against_a_purification_in_stim(rng, size):
    paulis = oracle.random_state(rng, size)
    state, simulator = (
        js.trace_out(js.StabilizerState.from_paulis(paulis), []),
        in_stim.simulator_of(paulis),
    )
    certain = 0
    for kind in ["erase", "Y", "erase"]:
        hit, wanted = rng.random((2, size)) < [[0.15], [0.6]]
        state = circuits.noise(state, kind, where=hit)
        for qubit in np.flatnonzero(hit).tolist():
            dense.add_noise(simulator, kind, qubit)
        # Many are asked twice, and some are products of earlier ones.
        pairs = rng.integers(size // 2, size=(size, 1)) + np.array([[0, 1]]) * rng.integers(
            1, 3, (size, 1)
        )
        state, outcomes, random = circuits.measure(
            state, "ZZ", pairs.ravel(), key=jax.random.key(size), where=wanted
        )
        for k in np.flatnonzero(wanted):
            observable = stim.PauliString("*".join(f"Z{qubit}" for qubit in pairs[k]))
            assert random[k] == (simulator.peek_observable_expectation(observable) == 0)
            simulator.postselect_observable(observable, desired_value=bool(outcomes[k]))
            certain += not random[k]
        found = in_stim.simulator_of(state.purify().to_paulis())
        assert dense.stabilizers_on(found, size) == dense.stabilizers_on(simulator, size)
    assert certain > 0
    assert 0 < len(state.to_paulis()) < size


@given(generators)
def test_purifying_tracing_and_joining(rng):
    (state, matrix), (other, more) = random_state(rng, 3), random_state(rng, 2)
    root = oracle.vector(state.purify().to_paulis()).reshape(8, 8)
    np.testing.assert_allclose(root, matrix / np.sqrt(np.trace(matrix @ matrix)), atol=1e-6)
    assert js.trace_out(state.purify(), [3, 4, 5]) == state

    pure = oracle.random_state(rng, 1)
    joined = js.tensor_product(state, js.StabilizerState.from_paulis(pure), other)
    matrix = np.kron(np.kron(matrix, oracle.density(pure)), more)
    check(joined, matrix)
    kept = np.sort(rng.permutation(6)[:3])
    check(js.trace_out(joined, np.setdiff1d(range(6), kept)[::-1]), oracle.reduced(matrix, kept))


@given(generators)
def test_measures_of_regions(rng):
    state, matrix = random_state(rng, 5)

    def s(*regions):
        return round(oracle.von_neumann(oracle.reduced(matrix, [q for r in regions for q in r])))

    order = rng.permutation(5).tolist()
    a, b, c = order[:2], order[2:3], order[3:]
    assert js.entropy_profile(state, order).tolist() == [s(order[:k]) for k in range(6)]
    assert js.entropy(state, range(5)) == s(range(5))
    assert js.mutual_information(state, a, c) == s(a) + s(c) - s(a, c)
    i3 = s(a) + s(b) + s(c) - s(a, b) - s(b, c) - s(a, c) + s(a, b, c)
    assert js.tripartite_information(state, a, b, c) == i3
    transposed = oracle.reduced(matrix, a + c).reshape(4, 4, 4, 4).swapaxes(1, 3).reshape(16, 16)
    assert js.log_negativity(state, a, c) == round(
        np.log2(abs(np.linalg.eigvalsh(transposed)).sum())
    )


def test_the_environment_is_the_last_party(rng):
    paulis = oracle.random_states(rng, 7, 12)
    pure = js.StabilizerState.from_paulis(paulis)
    mixed, labels = js.trace_out(pure, [5, 6]), [0, 1, 2, 0, 1]
    own, whole = js.Partition.from_labels(labels), js.Partition.from_labels([*labels, 3, 3])
    invariant = js.Invariant([[1, 2, 0], [2, 0, 1], [1, 0, 2], [0, 1, 2]])
    expected = [contraction.of_state(p, whole.labels, invariant.permutations)[1] for p in paulis]
    assert js.evaluate(mixed, own, invariant).log2.tolist() == expected
    assert len(set(expected)) > 1
    for measure in [
        lambda *on: js.multi_entropy(*on, [[1], [4]]),
        lambda *on: js.genuine_multi_entropy(*on, 4),
        lambda *on: js.coxeter_monotone(*on, js.invariants.coxeter("A4")),
        js.fattal_entanglement,
        # The environments differ in their unentangled qubits.
        lambda *on: js.subgroup_ranks(*on)[..., :8],
        lambda state, parties: [p for p in js.decompose(state[0], parties) if p.num_qubits > 1],
    ]:
        np.testing.assert_array_equal(measure(mixed, own), measure(pure, whole))
    ghz = js.trace_out(js.models.ghz(3).state, [2])
    assert js.ghz_decomposition(ghz, js.Partition([[0], [1]])).ghz == 1
    for of_three in (js.ghz_decomposition, lambda *on: js.evaluate(*on, js.invariants.kempe())):
        with pytest.raises(js.InputError, match="with the state's environment, has 4"):
            of_three(mixed, own)


def test_a_batch_goes_through_scan(rng):
    hits, keys = rng.random((6, 5, 4)) < 0.3, jax.random.split(jax.random.key(0), 6)

    def layer(state, step):
        key, hit = step
        state = circuits.apply(state, circuits.random_gates(key, 2, (5, 2)), [1, 2, 3, 0])
        state = circuits.measure(circuits.noise(state, "reset", where=hit), "X", [0], key=key).state
        return state, js.entropy(state, range(4))

    state = start = circuits.noise(js.models.ghz(4).state, "Z", where=np.zeros((5, 1), bool))
    for step in zip(keys, hits, strict=True):
        state, entropy = layer(state, step)
    final, entropies = jax.jit(lambda start: jax.lax.scan(layer, start, (keys, hits)))(start)
    assert (final, entropies[-1].tolist()) == (state, entropy.tolist())
    assert len(set(entropies.ravel().tolist())) > 2


def test_values_and_batches():
    assert Mixed.from_paulis(["ZZI", "-IZZ"]) == Mixed.from_paulis(["-ZIZ", "ZZI", "III"])
    assert Mixed.from_paulis(["ZZI"]) != Mixed.from_paulis(["-ZZI"])
    assert Mixed.from_check_matrix(*np.zeros((2, 0, 3))) == Mixed.maximally_mixed(3)
    batch = js.stack([js.models.bell().state, Mixed.maximally_mixed(2), Mixed.from_paulis(["-YY"])])
    assert batch.to_paulis() == [["+XX", "+ZZ"], [], ["-YY"]]
    assert js.entropy(batch[:0], [0]).shape == circuits.noise(batch[:0], "erase").shape == (0,)
    traced = jax.jit(Mixed.from_check_matrix)(np.zeros((1, 2)), np.ones((1, 2)), np.ones(1))
    assert traced.to_paulis() == ["-ZZ"]


@pytest.mark.parametrize("shape", [(), (2, 3), (0,)])
def test_saving(tmp_path, shape):
    states = circuits.monitored(jax.random.key(0), 33, 6, 0.2, shape, erasure=0.1)
    js.save(tmp_path / "states.txt.gz", states)
    loaded = js.load(tmp_path / "states.txt.gz")
    assert (loaded, loaded.to_paulis()) == (states, states.to_paulis())
    assert gzip.decompress((tmp_path / "states.txt.gz").read_bytes()).startswith(b"# jaxstab mixed")


def test_a_damaged_file_is_never_another_state(write):
    js.save("state.txt", Mixed.from_paulis(["ZZI", "-IZZ"]))
    text = Path("state.txt").read_text()
    assert text == "# jaxstab mixed states, version 1: 3 qubits, shape ()\n+ZZI\n-IZZ\n+III\n"
    for damaged in [*(text[:end] for end in range(len(text) - 1)), text.replace("n 1", "n 2")]:
        with pytest.raises(js.InputError):
            js.load(write("cut.txt", damaged))
    with pytest.raises(js.InputError, match=r"their \.purify\(\)"):
        js.load("state.txt", purify=True)


def test_the_command(command, write):
    js.save("pair.txt", js.trace_out(js.models.ghz(3).state, [2]))
    line = "evaluate pair.txt --measure ghz --measure kempe --measure entropy@1 --format json"
    (row,) = json.loads(command(line).out)
    assert (row["ghz"], row["kempe"], row["entropy@1"]) == (1, -2, 1)
    assert "GHZ ABC" in command("evaluate pair.txt --parties 2 --decompose").out


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Mixed.from_paulis(["XI", "ZI"]), "anticommute"),
        (lambda: Mixed.from_paulis(["ZI", "-ZI"]), "contradict"),
        (lambda: Mixed.maximally_mixed(0), "at least 1"),
        (lambda: circuits.noise(circuits.zeros(2), "depolarize"), "choose from X, Y, Z, erase"),
        (lambda: circuits.noise(circuits.zeros(2), "X", [2]), "qubit 2"),
        (lambda: js.trace_out(circuits.zeros(2), [0, 1]), "not all 2 can be traced out"),
        (lambda: js.overlap(*[Mixed.maximally_mixed(1)] * 2), "only for pure states"),
        (lambda: js.discard(Mixed.maximally_mixed(2), [0]), "only for pure states"),
        (lambda: circuits.measure(Mixed.from_paulis(["ZI"]), "Z", [0], outcomes=1), "certain"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(js.InputError, match=message):
        call()
