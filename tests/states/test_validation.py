"""Lists of generators that are redundant, short or wrong."""

import jax
import numpy as np
import pytest
import stim

import jaxstab as js
from jaxstab import StabilizerState
from tests.oracles import states as oracle


@pytest.mark.parametrize(
    ("paulis", "message"),
    [
        (["YY", "YX"], r"generators 0 \(\+YY\) and 1 \(\+YX\) anticommute$"),
        ([["XX", "ZZ"], ["XI", "-ZZ"]], r"1 \(-ZZ\) anticommute \(batch entry \[1\]\)"),
        (["XX", "ZZ", "+YY"], r"0 \(\+XX\), 1 \(\+ZZ\) and 2 \(\+YY\) contradict.*product is -I"),
        (["XX", "ZZ", "-XX"], r"generators 0 \(\+XX\) and 2 \(-XX\) contradict"),
        (["-I"], r"generator 0 \(-I\) is -I"),
        (["iZ"], "generator 0, 'iZ', is not Hermitian"),
        (["XX", "-iZZ"], "generator 1, '-iZZ', is not Hermitian"),
        (["ZZI", "IZZ", "ZIZ"], "3 qubits need 3, got 2 independent.*purify=True"),
        (["ZI"], "too few generators"),
        (["XX", "Z"], "generator 1, 'Z', has length 1, but the first has 2"),
        (["XQ", "ZZ"], "has 'Q', which is not I, X, Y or Z"),
        (["+"], "no Pauli letters"),
        ([["XX", "ZZ"], ["XX"]], "lists of equal length"),
        ("XX", "a list of Pauli strings"),
        ([], "at least one Pauli string"),
    ],
)
def test_bad_strings(paulis, message):
    with pytest.raises(js.InputError, match=message):
        StabilizerState.from_paulis(paulis)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[2]], [[0]]), r"x must be 0 or 1, but entry \[0, 0\] is 2"),
        (([[1]], [[0]], [-1]), r"signs must be 0 for \+ or 1 for -"),
        (([[1]], [[0]], [0, 0]), "1 generators need 1 signs"),
        (([[1, 0]], [[0]]), r"got \(1, 2\) and \(1, 1\)"),
        ((np.ones((2, 1, 1)), np.ones((3, 1, 1))), "do not broadcast"),
    ],
)
def test_bad_check_matrices(arguments, message):
    with pytest.raises(js.InputError, match=message):
        StabilizerState.from_check_matrix(*arguments)


def test_witnesses_past_the_first_word():
    paulis = oracle.ghz_groups(65)
    paulis[33] = "I" * 64 + "X"
    with pytest.raises(js.InputError, match="generators 33 and 64 anticommute"):
        StabilizerState.from_paulis(paulis)


@pytest.mark.parametrize("num_qubits", [4, 32])
def test_a_redundant_row_is_accepted_only_with_its_true_sign(rng, num_qubits):
    for paulis in oracle.random_states(rng, num_qubits, 10):
        extra, place = oracle.mixed(rng, paulis)[0], rng.integers(num_qubits)
        state = StabilizerState.from_paulis([*paulis[:place], extra, *paulis[place:]])
        assert oracle.canonical(state.to_paulis()) == oracle.canonical(paulis)
        with pytest.raises(js.InputError, match="contradict"):
            StabilizerState.from_paulis([str(-stim.PauliString(extra)), *paulis])


def test_an_unsigned_row_has_no_sign_to_contradict():
    x, z = np.array([[1, 1], [0, 0], [1, 1]]), np.array([[0, 0], [1, 1], [1, 1]])
    assert StabilizerState.from_check_matrix(x, z).to_paulis() == ["+XX", "+ZZ"]
    assert jax.jit(StabilizerState.from_check_matrix)(x, z).to_paulis() == ["+XX", "+ZZ"]


def test_known_values_are_checked_under_jit():
    with pytest.raises(js.InputError, match="anticommute"):
        jax.jit(lambda: StabilizerState.from_paulis(["YY", "YX"]))()


def test_purifying_one_qubit():
    state = StabilizerState.from_paulis(["ZI"], purify=True)
    assert js.entropy(state, [[0], [1], [2]]).tolist() == [0, 1, 1]


@pytest.mark.parametrize(("num_qubits", "kept"), [(5, 2), (5, 5), (31, 29)])
def test_purification_keeps_the_code_and_adds_nothing_to_it(rng, num_qubits, kept):
    codes = [paulis[:kept] for paulis in oracle.random_states(rng, num_qubits, 4)]
    states = StabilizerState.from_paulis([code + code[:1] for code in codes], purify=True)
    references = num_qubits - kept
    for code, paulis in zip(codes, states.to_paulis(), strict=True):
        assert len(oracle.canonical(paulis)) == num_qubits + references
        assert paulis[:kept] == [pauli + "I" * references for pauli in code]
        assert oracle.subgroup_rank(paulis, np.arange(len(paulis)) < num_qubits) == kept


def test_purifying_no_generators():
    assert js.entropy(StabilizerState.from_paulis(["II"], purify=True), [0, 1]) == 2


def test_purification_refuses_mixed_sizes():
    with pytest.raises(js.InputError, match="different sizes"):
        StabilizerState.from_paulis([["ZI", "ZI"], ["ZI", "IZ"]], purify=True)
