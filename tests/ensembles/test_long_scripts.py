"""Many runs in one process: what is compiled again, what is kept, and what threads share."""

import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import circuits
from jaxstab.ensembles import devices, host_source, load, run
from jaxstab.ensembles.saving import storage
from jaxstab.runtime.recent import Recent
from tests.oracles import states as oracle

SMALL = {"qubits": 2, "parties": 2, "samples": 8}
BELL = js.StabilizerState.from_paulis(["XX", "ZZ"])
settings = {"measured": np.array([False]), "extra": 0}


def bell_unless(is_measured):
    return circuits.measure(BELL, "Z", [0], outcomes=[0], where=is_measured).state


def from_globals(key, qubits):
    return bell_unless(settings["measured"])


def entropy_and_more(state, partition):
    return js.entropy(state, [0]) + settings["extra"]


def counts(results):
    return [found.counts for found in results.distributions]


def test_a_users_functions_compile_once_and_follow_their_globals(count_compilations, monkeypatch):
    def check(seed, value):
        results = run(from_globals, {"own": entropy_and_more}, **SMALL, seed=seed)
        assert counts(results) == [{value: 8}]

    assert count_compilations(check, 0, 1) > 0
    assert [count_compilations(check, seed, 1) for seed in range(1, 6)] == [0] * 5
    monkeypatch.setitem(settings, "extra", 4)
    check(0, 5)
    monkeypatch.setitem(settings, "measured", np.array([True]))
    check(0, 4)
    # In place, this time.
    settings["measured"][0] = False
    assert count_compilations(check, 0, 5) == 0


def test_programs_that_differ_only_in_a_parameter_of_an_operation_are_told_apart():
    table = np.array([[1, 2], [4, 8]])

    def column_or_row(axis):
        return lambda state, _: (table * js.entropy(state, [0])).sum(axis)[0]

    found = [counts(run(from_globals, {"own": column_or_row(axis)}, **SMALL)) for axis in (0, 1)]
    assert found == [[{5: 8}], [{3: 8}]]


def test_one_program_serves_every_depth(count_compilations):
    def sweep(depths):
        parameters = {"p": 0.2, "depth": depths}
        return run("monitored", "entropy", qubits=4, parties=2, parameters=parameters, samples=16)

    depths = [0, 1, 15, 16, 17, 40]
    for depth, found in zip(depths, counts(sweep(depths)), strict=True):
        states = circuits.monitored(jax.random.key(0), 4, depth, 0.2, 16).to_paulis()
        assert found == Counter(oracle.schmidt_entropy(paulis, [0, 1]) for paulis in states)
    assert count_compilations(sweep, range(41, 300)) == 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's list of memory maps")
def test_a_sweep_that_must_compile_at_each_point_frees_old_programs(monkeypatch):
    monkeypatch.setattr(devices, "_traces", Recent(2))
    monkeypatch.setattr(devices, "_compiled", Recent(3))

    def source(key, qubits, turns):
        return jax.tree.map(lambda a: a ^ (jax.random.bits(key) == turns), BELL)

    def maps_after(turns):
        run(source, "entropy", **SMALL, parameters={"turns": turns})
        return Path("/proc/self/maps").read_text().count("\n")

    before = maps_after(range(4))
    assert maps_after(range(4, 24)) - before < 40


def test_a_callback_that_closes_over_a_swept_value():
    def source(key, qubits, p):
        shape = jax.ShapeDtypeStruct((1,), bool)
        return bell_unless(jax.pure_callback(lambda: np.array([p > 0.5]), shape))

    assert counts(run(source, "entropy", **SMALL, parameters={"p": [0.1, 0.9]})) == [{1: 8}, {0: 8}]


def test_threads_do_not_disturb_each_others_global_generators():
    def source(rng, qubits):
        # Lets the other thread run between the seeding and the draw.
        time.sleep(0.001)
        edge = np.random.random() < random.random()  # noqa: NPY002
        return js.StabilizerState.from_graph([[0, edge], [edge, 0]])

    def study(seed):
        return run(host_source(source), "entropy", **SMALL | {"samples": 48}, piece=8, seed=seed)

    serial = list(map(study, range(2)))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(study, range(2))) == serial


def changed_at(bad_p):
    def source(rng, qubits, p):
        return js.StabilizerState.from_paulis(["ZI", "IZ"] if p == bad_p else ["XX", "ZZ"])

    return host_source(source)


@pytest.mark.parametrize("points", [3, 10])
@pytest.mark.parametrize("has_witnesses", [True, False], ids=["new file", "older file"])
def test_resuming_checks_every_point(tmp_path, points, has_witnesses):
    study = {"measures": "entropy", **SMALL, "parameters": {"p": range(points)}, "out": tmp_path}
    saved = run(changed_at(None), **study)
    if not has_witnesses:
        saved._witnesses = []
        storage.write(tmp_path / "run.npz", saved)
    content, study["samples"] = (tmp_path / "run.npz").read_bytes(), 16
    for p in (0, points - 1):
        with pytest.raises(js.InputError, match=f"other samples at .*p = {p},"):
            run(changed_at(p), **study, piece=8)
        assert (tmp_path / "run.npz").read_bytes() == content
    assert counts(run(changed_at(None), **study, piece=8)) == [{1: 16}] * points


def test_a_change_that_no_histogram_shows_is_refused_too(tmp_path):
    def source(sign):
        return host_source(
            lambda rng, qubits, p: js.StabilizerState.from_paulis(["XX", (sign * p) + "ZZ"])
        )

    study = {"measures": "entropy", **SMALL, "parameters": {"p": [1, 0]}, "out": tmp_path}
    run(source("+"), **study)
    with pytest.raises(js.InputError, match=r"other samples at .*p = 1,"):
        run(source("-"), **study)


def test_an_interrupt_loses_no_saved_chunk(tmp_path):
    drawn, last = [], [45]

    def source(rng, qubits):
        drawn.append(1)
        if len(drawn) == last[0]:
            raise KeyboardInterrupt
        edge = rng.integers(2)
        return js.StabilizerState.from_graph([[0, edge], [edge, 0]])

    study = {"source": host_source(source), "measures": "entropy", **SMALL, "samples": 64}
    with pytest.raises(KeyboardInterrupt):
        run(**study, piece=8, out=tmp_path)
    # The checks before the first chunk take 17 draws.
    assert load(tmp_path).distributions[0].samples == 24
    assert run(**study, piece=8, out=tmp_path) == run(**study, piece=8)


@pytest.mark.parametrize("source", ["graph", lambda key, qubits, p: BELL])
def test_the_advice_on_an_unknown_argument_works(source):
    with pytest.raises(TypeError, match=r"pass parameters=\{'p': 1\}"):
        run(source, "entropy", **SMALL, p=1)
    assert counts(run(source, "entropy", **SMALL, parameters={"p": 1})) == [{1: 8}]
    with pytest.raises(js.InputError, match="nor has its source; the arguments of run are source"):
        run(source, "entropy", **SMALL, no_such_option=True)
