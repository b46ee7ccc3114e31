"""Stim circuits as sources."""

import jax
import numpy as np
import pytest
import stim

import jaxstab as js
from jaxstab import ensembles, plot


def erased_pairs(qubits, p):
    """Bell pairs across the middle, whose left halves may then be erased, twice over."""
    left = " ".join(map(str, range(qubits // 2)))
    pairs = " ".join(f"{j} {j + qubits // 2}" for j in range(qubits // 2))
    return f"H {left}\nCX {pairs}\nTICK\nREPEAT 2 {{\nHERALDED_ERASE({p}) {left}\nTICK\n}}"


def check_means(found, expected):
    assert (abs(found.mean - expected) <= 4 * found.standard_error + 1e-12).all()


def test_a_function_builds_a_circuit_for_each_point_and_one_program_serves(count_compilations):
    def sweep(rates):
        parameters = {"p": rates, "every": 1}
        sweep.results = ensembles.run(
            erased_pairs, "entropy@1", qubits=6, parameters=parameters, samples=512
        )

    sweep([0.1])
    assert count_compilations(sweep, [0, 0.25, 1]) == 0
    for found in sweep.results.distributions:
        check_means(found, 6 * (1 - (1 - found.point["p"]) ** np.arange(3)))
    axes = plot.profile(sweep.results)
    assert (axes.get_xlabel(), axes.lines[0].get_xdata().tolist()) == ("TICK", [1, 2, 3])


def test_samples_are_the_trajectories_of_run_and_resume(tmp_path):
    circuit = stim.Circuit(erased_pairs(4, 0.3))
    options = {"out": tmp_path, "keep_samples": True, "piece": 8, "seed": 5}
    ensembles.run(circuit, "entropy@1", samples=8, **options)
    found = ensembles.run(str(circuit), "entropy@1", samples=20, **options).distribution(
        "entropy@1"
    )
    direct = js.circuits.run(circuit, jax.random.key(5), 20)
    erased = np.asarray(direct.outcomes).reshape(20, 2, 2).any(1).sum(-1)
    np.testing.assert_array_equal(found.values, 2 * erased)
    assert ensembles.draw(circuit, 17, seed=5)[0] == direct.state[17]
    with pytest.raises(js.InputError, match="has source circuit"):
        ensembles.run(erased_pairs(4, 0.3001), "entropy@1", samples=20, **options)


def test_starts_and_idle_qubits():
    def state(**options):
        return ensembles.draw("CX 0 1", 0, **options)[0]

    assert state(qubits=3) == js.circuits.zeros(3)
    assert state(parameters={"initial": "mixed"}) == js.MixedState.maximally_mixed(2)
    start = js.StabilizerState.from_paulis(["XII", "IZI", "IIY"])
    assert state(parameters={"initial": start}).to_paulis() == ["+XXI", "+ZZI", "+IIY"]


def test_which_functions_take_a_key():
    def size(function, **options):
        return ensembles.draw(function, 0, **options)[0].num_qubits

    assert size(lambda qubits, extra=1: f"H {qubits + extra}", qubits=3) == 5
    assert size(lambda distance: f"H {distance}", parameters={"distance": 3}) == 4
    assert size(lambda: "H 1") == 2
    assert size(lambda own, qubits=2: js.random_states(own, qubits), qubits=3) == 3
    with pytest.raises(js.InputError, match="takes no key must build a Stim circuit, got Stab"):
        size(lambda qubits: js.circuits.zeros(qubits), qubits=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"qubits": 1}, "the circuit has 2 qubits, and not 1"),
        ({"parameters": {"every": 2}}, "at least so many TICKs"),
        ({"parameters": {"every": 0}}, "every"),
        ({"parameters": {"initial": "plus"}}, "initial is a state, or one of zeros, mixed"),
        ({"every": 1}, "pass parameters={'every': 1}"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(js.InputError, match=message):
        ensembles.run("H 1\nTICK", "entropy@2", **options)


def test_the_command_takes_a_file(command, write):
    path = write("pairs.stim", erased_pairs(6, 0.25))
    command(f"ensemble {path} --every 1 --measure entropy@1 --samples 512 --out run")
    check_means(ensembles.load("run").distribution("entropy@1"), 6 * (1 - 0.75 ** np.arange(3)))
    for source, message in [
        (write("bad.stim", "H 0\nT 0"), "bad.stim, line 2"),
        ("none.stim", "cannot read none.stim"),
        (f"{path} --source graph", "not allowed with"),
        ("--source uniform", "needs qubits"),
    ]:
        assert message in command(f"ensemble {source} --measure ghz", status=2).err
