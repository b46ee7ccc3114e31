"""What users write by habit does what they mean, or says what to write instead."""

import os
import re
import stat

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import StabilizerState, circuits
from tests.oracles import states as oracle

KEY = jax.random.key(0)
BELL = StabilizerState.from_paulis(["XX", "ZZ"])


def test_states_are_equal_whatever_their_generators():
    same = [
        BELL,
        *map(StabilizerState.from_paulis, [["XX", "ZZ"], ["-YY", "XX"], ["X0X1", "Z0*Z1"]]),
    ]
    assert all(state == BELL and not state != BELL for state in same)  # noqa: SIM202
    assert len(set(same)) == 1
    for other in (StabilizerState.from_paulis(["XX", "-ZZ"]), BELL[None], circuits.zeros(3), "XX"):
        assert other != BELL
    states = js.random_states(KEY, 2, 600)
    assert len(set(states)) == len(set(map(oracle.canonical, states.to_paulis()))) == 60


def test_partitions_and_results_compare_too():
    halves = js.Partition([[0], [1]])
    assert halves == js.Partition.from_sizes([1, 1]) != js.Partition.from_sizes([1, 1, 0])
    second, again, third = (js.evaluate(BELL, halves, js.invariants.renyi(n)) for n in (2, 2, 3))
    assert second == again != third


def test_equality_under_jit():
    assert jax.jit(lambda state: js.entropy(state, [0]), static_argnums=0)(BELL) == 1
    with pytest.raises(js.InputError, match="cannot compare a traced StabilizerState"):
        jax.jit(lambda state: state == BELL)(BELL)


@pytest.mark.parametrize(
    "act",
    [
        lambda qubits: circuits.apply(circuits.zeros(4), "CX", qubits),
        lambda qubits: circuits.measure(circuits.zeros(4), "XX", qubits, key=KEY).state,
    ],
)
def test_a_list_of_groups_stays_a_batch_and_warns(act):
    with pytest.warns(js.InputWarning, match=re.escape("flat, as in [0, 1, 2, 3]")):
        assert act([(0, 1), (2, 3)]).shape == (2,)
    assert (act([0, 1, 2, 3]).shape, act(np.array([(0, 1), (2, 3)])).shape) == ((), (2,))


@pytest.mark.parametrize("kind", ["rbg", "unsafe_rbg"])
def test_a_key_whose_states_depend_on_the_batch(kind):
    with pytest.warns(js.InputWarning, match="depends on the size of the batch.*threefry2x32"):
        js.random_states(jax.random.key(0, impl=kind), 2, 3)


@pytest.mark.parametrize(
    ("call", "fix"),
    [
        (lambda: js.entropy(js.models.bell(), [0]), "got Model; pass its .state"),
        (lambda: circuits.apply(circuits.measure(BELL, "Z", key=KEY), "H"), "pass its .state"),
        (lambda: js.subgroup_ranks(BELL, [[0], [1]]), "use Partition(...)"),
        (
            lambda: js.ensembles.run("uniform", "ghz", qubits=3, parties=[[0], [1]]),
            "Partition(...)",
        ),
        (lambda: js.ensembles.run("graph", "ghz", qubits=3, p=0.1), "parameters={'p': 0.1}"),
        (lambda: js.ensembles.run(lambda key: js.models.ghz(), "ghz"), "pass its .state"),
    ],
)
def test_a_near_miss_is_told_the_fix(call, fix):
    with pytest.raises(js.InputError, match=re.escape(fix)):
        call()


@pytest.mark.skipif(os.name != "posix", reason="needs file modes")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_saving_keeps_the_mode(tmp_path, mode):
    def save(samples):
        js.save(tmp_path / "states.txt", BELL)
        js.ensembles.run("uniform", "entropy", qubits=2, samples=samples, piece=4, out=tmp_path)

    save(4)
    paths = [tmp_path / "states.txt", tmp_path / "run.npz"]
    for path in paths:
        path.chmod(mode)
    save(8)
    assert [stat.S_IMODE(path.stat().st_mode) for path in paths] == [mode] * 2
