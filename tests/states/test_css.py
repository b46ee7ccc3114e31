import itertools

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import StabilizerState
from tests.oracles import gf2
from tests.oracles import states as oracle

# The [[4, 2, 2]] code, with one check given twice.
HX, HZ = [[1, 1, 1, 1]] * 2, [[1, 1, 1, 1]]


def span(rows):
    choices = np.array(list(itertools.product([0, 1], repeat=len(rows))))
    return np.unique(gf2.product(choices, rows), axis=0)


def test_an_x_stabilizer_state_is_an_equal_sum_over_its_group(rng):
    checks = gf2.assorted_matrices(rng, 12, 4, 6)
    for rows, paulis in zip(checks, StabilizerState.from_css(checks).to_paulis(), strict=True):
        expected = np.zeros(64)
        expected[span(rows) @ 2 ** np.arange(6)[::-1]] = 1
        np.testing.assert_allclose(oracle.vector(paulis), expected / np.linalg.norm(expected))


@pytest.mark.parametrize("num_qubits", [32, 65])
def test_checks_across_words(rng, num_qubits):
    checks = gf2.assorted_matrices(rng, 6, 20, num_qubits)
    x, z, signs = map(np.asarray, StabilizerState.from_css(checks).to_check_matrix())
    assert not signs.any()
    for rows, x_part, z_part in zip(checks, x, z, strict=True):
        assert gf2.rank(rows) == gf2.rank(x_part) == gf2.rank([*rows, *x_part])
        assert gf2.rank(z_part) == num_qubits - gf2.rank(rows)
        assert not gf2.product(rows, z_part.T).any()


@pytest.mark.parametrize(
    ("logical", "expected"),
    [("zero", ["XXXX", "ZZZZ", "ZZII", "ZIZI"]), ("plus", ["XXXX", "ZZZZ", "XXII", "XIXI"])],
)
def test_logical_states(logical, expected):
    traced = jax.jit(StabilizerState.from_css, static_argnums=2)(
        np.array(HX), np.array(HZ), logical
    )
    for state in (StabilizerState.from_css(HX, HZ, logical), traced):
        assert oracle.canonical(state.to_paulis()) == oracle.canonical(expected)


def test_purification_keeps_the_code_and_adds_nothing_to_it():
    hz = [[[1, 1, 1, 1]], [[1, 1, 0, 0]]]
    states = StabilizerState.from_css(HX, hz, purify=True).to_paulis()
    for paulis, z_check in zip(states, ["ZZZZII", "ZZIIII"], strict=True):
        assert oracle.subgroup_rank(paulis, np.arange(6) < 4) == 2
        assert oracle.stabilizes(paulis, "XXXXII")
        assert oracle.stabilizes(paulis, z_check)


def test_checks_that_fix_a_state_need_no_choice():
    assert StabilizerState.from_css([[1, 1]], [[1, 1]]).to_paulis() == ["+XX", "+ZZ"]
    assert StabilizerState.from_css(np.zeros((0, 2)), np.eye(2)).to_paulis() == ["+ZI", "+IZ"]
    assert StabilizerState.from_css(np.zeros((0, 1, 2)), [[1, 1]]).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((HX, HZ), 'has 2 logical qubits.*logical="zero", logical="plus" or purify=True'),
        ((HX, [[1, 1, 0, 0], [0, 1, 0, 0]], "zero"), "row 0 of hx and row 1 of hz anticommute"),
        ((HX, [[1, 1]]), "hx has 4 qubits, but hz has 2"),
        ((HX, HZ, "one"), "logical must be .*got 'one'"),
        ((HX, HZ, "zero", True), "pass only one"),
        ((HX, None, "plus"), "need the Z checks"),
        ((HX, [HZ, np.zeros((1, 4))], None, True), "different sizes"),
        (([1, 1],), r"hx must have shape \(..., checks, qubits\)"),
        (([[1, 2]],), "hx must be 0 or 1"),
    ],
)
def test_bad_codes(arguments, message):
    with pytest.raises(js.InputError, match=message):
        StabilizerState.from_css(*arguments)


def test_traced_checks_need_a_logical_state():
    with pytest.raises(js.InputError, match="traced checks cannot be counted"):
        jax.jit(StabilizerState.from_css)(np.array(HX), np.array(HZ))


def test_subgroup_orders_match_a_count_of_both_groups(rng):
    checks, labels = gf2.assorted_matrices(rng, 12, 4, 6), np.array([2, 0, 1, 0, 2, 2])
    # Mixed generators hide the form, and Pauli gates add signs.
    paulis = StabilizerState.from_css(checks).to_paulis()
    states = StabilizerState.from_paulis(
        [oracle.mixed(rng, oracle.after(p, "Y 1 4")) for p in paulis]
    )
    everything = span(np.eye(6))
    groups = {
        "X": [span(rows) for rows in checks],
        "Z": [everything[~gf2.product(everything, rows.T).any(1)] for rows in checks],
    }
    for kind, elements in groups.items():
        found = js.css_subgroup_ranks(states, js.Partition.from_labels(labels), kind)
        assert (2**found).tolist() == [
            [(~group[:, region >> labels & 1 == 0].any(1)).sum() for region in range(8)]
            for group in elements
        ]


def test_other_states_have_no_such_subgroups():
    states = StabilizerState.from_paulis([["XX", "ZZ"], ["XZ", "ZX"]])
    halves = js.Partition([[0], [1]])
    with pytest.raises(js.InputError, match=r"only 0 of this state's 2 .*batch entry \[1\]"):
        js.css_subgroup_ranks(states, halves)
    assert jax.jit(js.css_subgroup_ranks)(states, halves).tolist() == [[0, 0, 0, 1], [-1] * 4]
