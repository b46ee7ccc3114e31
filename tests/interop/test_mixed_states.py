"""Other people's mixed states: from Stim, Qiskit, a code's checks and files."""

from pathlib import Path

import jax
import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit
from qiskit import quantum_info as qi

import jaxstab as js
from jaxstab import MixedState
from tests.oracles import mixed
from tests.oracles import states as oracle
from tests.oracles import stim_circuits as reference

INPUTS = Path(__file__).parents[1] / "io" / "inputs"
FOUR_TWO_TWO = MixedState.from_paulis(["XXXX", "ZZZZ"])


def test_too_few_generators_in_a_file(command):
    path = INPUTS / "mixed_generators.txt"
    assert js.entropy(js.load(path, mixed=True), range(4)) == 2
    with pytest.raises(js.InputError, match="mixed=True"):
        js.load(path)
    assert "--mixed" in command(f"evaluate {path} --measure entropy@1", status=2).err
    assert command(f"evaluate {path} --mixed --measure entropy@1 --format csv").out.endswith(",2\n")


def test_a_full_erasure():
    state = js.load(INPUTS / "full_erasure.stim", mixed=True)
    assert js.entropy(state, range(3)) == 2
    assert state == MixedState.from_paulis(["ZZI"])
    assert (
        js.circuits.run((INPUTS / "full_erasure.stim").read_text(), jax.random.key(0)).state
        == state
    )


def test_a_reset_of_an_entangled_qubit():
    state = js.load(INPUTS / "reset_entangled.qasm", mixed=True)
    assert js.log_negativity(state, [0], [1]) == 0
    assert js.mutual_information(state, [0], [1]) == js.entropy(state, [0, 1]) == 1
    circuit = QuantumCircuit.from_qasm_file(INPUTS / "reset_entangled.qasm")
    true = qi.DensityMatrix(circuit).reverse_qargs().data
    np.testing.assert_allclose(mixed.density(state.to_paulis(), 3), true, atol=1e-6)
    assert MixedState.from_qiskit(circuit) == state


@pytest.mark.parametrize("few_qubits", [-6, 64], ids=["often shrunk", "never shrunk"])
def test_circuits_with_resets_against_density_matrices(rng, monkeypatch, few_qubits):
    monkeypatch.setattr("jaxstab.interop.environment._FEW_QUBITS", few_qubits)
    start, entropies = mixed.density(["ZIII", "IZII", "IIZI", "IIIZ"], 4), set()
    for _ in range(8):
        names = rng.choice(["R", "RX", "RY", "CX", "ISWAP", "YCY", "SQRT_XX", "S", "H"], 30)
        lines = [reference.random_line(rng, name, 4) for name in names]
        circuit = stim.Circuit("\n".join(["REPEAT 2 {", "HERALDED_ERASE(1) 3", *lines, "}"]))
        ((_, expected),) = reference.all_trajectories(circuit, start)
        paulis = MixedState.from_stim(circuit).to_paulis()
        assert reference.name_of(mixed.density(paulis, 4)) == expected
        entropies.add(4 - len(paulis))
    assert len(entropies) > 1


def test_erasures_are_drawn_from_the_seed_and_feed_back():
    circuit = stim.Circuit("REPEAT 2 {\nHERALDED_ERASE(0.25) 0\nCX rec[-1] 1\n}\nMX 2")
    states = MixedState.from_stim(circuit, seed=range(3000), before_readout=True)
    values = js.expectation(states, "Z").tolist()
    assert set(map(tuple, values)) == {(1, 1, 1), (0, -1, 1), (0, 1, 1)}
    assert values.count([1, 1, 1]) / 3000 == pytest.approx(0.75**2, abs=0.035)


def test_other_noise_is_dropped_with_a_warning():
    circuit = stim.Circuit("X_ERROR(1) 0\nHERALDED_ERASE(1) 1")
    with pytest.warns(js.InputWarning, match="noise is dropped: X_ERROR$"):
        assert MixedState.from_stim(circuit) == MixedState.from_paulis(["ZI"])


def test_objects_and_checks():
    ones = np.ones((2, 4), int)
    for found in [
        MixedState.from_stim(list(map(stim.PauliString, ["XXXX", "ZZZZ", "YYYY"]))),
        MixedState.from_qiskit(qi.PauliList(["XXXX", "ZZZZ"])),
        MixedState.from_css(ones, ones[:1]),
        jax.jit(MixedState.from_css)(ones, ones),
    ]:
        assert (type(found), found) == (MixedState, FOUR_TWO_TWO)
    assert MixedState.from_stim(stim.Tableau.from_named_gate("H")).to_paulis() == ["+X"]
    assert MixedState.from_css(ones[:0], ones[:0]) == MixedState.maximally_mixed(4)
    assert MixedState.from_css([[[1, 1]], [[0, 0]]], [[1, 1]]).to_paulis() == [
        ["+XX", "+ZZ"],
        ["+ZZ"],
    ]
    with pytest.raises(js.InputError, match="row 0 of hx and row 0 of hz anticommute"):
        MixedState.from_css([[1, 0]], [[1, 1]])


@pytest.mark.parametrize("num_qubits", [3, 32, 33])
def test_the_check_matrix_has_the_stabilizers_and_then_zeros(rng, num_qubits):
    paulis = oracle.random_state(rng, num_qubits)[:2]
    x, z, signs = MixedState.from_paulis(paulis).to_check_matrix()
    assert x.shape == z.shape == (num_qubits, num_qubits)
    assert not any(rows[2:].any() for rows in (x, z, signs))
    for k, expected in enumerate(map(stim.PauliString, paulis)):
        np.testing.assert_array_equal([x[k], z[k]], expected.to_numpy())
        assert (-1) ** int(signs[k]) == expected.sign
    assert MixedState.from_check_matrix(x, z, signs) == MixedState.from_paulis(paulis)


def test_every_kind_of_file_can_be_mixed(write, command):
    np.savez("code.npz", Hx=np.ones((1, 4), int), Hz=np.ones((1, 4), int))
    half, rows = write("half.txt", "1 1 1 1\n"), write("rows.txt", "1111|0000\n0000|1111\n")
    js.save("saved.txt", FOUR_TWO_TWO)
    for found in [
        js.load("code.npz", mixed=True),
        js.load_css(half, half, mixed=True),
        js.load(rows, mixed=True),
        js.load("saved.txt", mixed=True),
        js.load(write("sparse.txt", "X0*X1*X2*X3\nZ0*Z1*Z2*Z3"), mixed=True),
    ]:
        assert (type(found), found) == (MixedState, FOUR_TWO_TWO)
    graph = js.load(write("pair.edges", "0 1\n"), mixed=True)
    assert (type(graph), graph.to_paulis()) == (MixedState, ["+XZ", "+ZX"])
    for way in (f"--css {half} {half}", "--paulis XXXX,ZZZZ"):
        assert command(f"evaluate {way} --mixed --measure entropy@1 --format csv").out.endswith(
            ",2\n"
        )


def test_a_skipped_line_may_be_the_missing_generator(write):
    with pytest.warns(
        js.InputWarning, match="2 short of a state, and are read as a mixed one. Skipped"
    ):
        js.load(write("noted.txt", "The smallest code there is\nXXXX\nZZZZ\n"), mixed=True)


def test_what_cannot_be_mixed(write):
    js.save("qutrits.txt", js.qudits.random_states(jax.random.key(0), 2, 3))
    with pytest.raises(js.InputError, match="only qubits have mixed states"):
        js.load("qutrits.txt", mixed=True)
    with pytest.raises(js.InputError, match="needs its Z checks"):
        js.load_css(write("half.txt", "1 1 1 1\n"), mixed=True)
