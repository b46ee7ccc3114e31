"""Kept samples, and measures that give arrays."""

import contextlib
import io
import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import jax
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import jaxstab as js
from jaxstab import plot
from jaxstab.base.files import replace_file
from jaxstab.ensembles import draw, kept_samples, load, run
from jaxstab.ensembles.saving import storage
from jaxstab.ensembles.saving.resuming import Writer
from tests.ensembles import made_up
from tests.oracles import contraction
from tests.oracles import states as oracle

KEY = jax.random.key(0)
VERSION_2 = Path(__file__).parent / "version2"
# Its Z can be zero or negative on six single qubits.
SIGNED = js.Invariant.from_cycles(
    ["(23)(46)", "(12)", "(156)(23)", "(135)(246)", "(14)(2563)", "(142)(35)"]
)
STUDY = {
    "source": "graph",
    "measures": {"s": "entropy-profile", "gm": "genuine-multi-entropy:3", "z": SIGNED},
    "qubits": 6,
    "parameters": {"p": [0.3, 0.6]},
    "samples": 40,
    "piece": 16,
    "keep_samples": True,
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(VERSION_2, tmp_path / "run")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".lock"}


@pytest.fixture(scope="module")
def expected():
    """At p = 0.6, from amplitudes."""
    states = js.random_graph_states(KEY, 6, 0.6, 40).to_paulis()
    profiles = [[oracle.schmidt_entropy(own, range(k)) for k in range(7)] for own in states]
    z = [contraction.of_state(own, np.arange(6), np.array(SIGNED.permutations)) for own in states]
    return np.array(profiles), *np.array(z, float).T


@pytest.mark.parametrize("make", [lambda: run(**STUDY), lambda: load(VERSION_2)])
def test_each_samples_values(make, expected, monkeypatch):
    monkeypatch.setattr(kept_samples, "_BLOCK_BYTES", 500)
    (profiles, signs, logs), results = expected, make()
    assert set(signs) == {-1, 0, 1}
    found = results.distribution("s", p=0.6)
    np.testing.assert_array_equal(found.values, profiles)
    np.testing.assert_array_equal(found[3].values, profiles[:, 3])
    np.testing.assert_allclose(found.mean, profiles.mean(0))
    np.testing.assert_allclose(found.standard_error, profiles.std(0, ddof=1) / np.sqrt(40))
    assert found[-4].counts == found.counts[3] == Counter(profiles[:, 3])
    values = results.distribution("z", p=0.6).values
    np.testing.assert_array_equal(values, np.where(signs > 0, logs, np.nan))

    table = pd.DataFrame(results.table(exact=True)).query("p == 0.6")
    assert table["sample"].tolist() == list(range(40))
    assert (table["z.sign"].tolist(), table["s[2]"].tolist()) == (list(signs), list(profiles[:, 2]))
    np.testing.assert_array_equal(table["z.log2"].astype(float), np.where(signs, logs, np.nan))
    # Each GHZ state has 1/n - 1/2.
    assert Counter(table["gm"]) == results.distribution("gm", p=0.6).counts
    assert Fraction(-1, 6) in set(table["gm"])
    assert -1 / 6 in results.distribution("gm", p=0.6).values


def test_the_files_open_without_jaxstab(expected):
    with np.load(VERSION_2 / "run.npz") as archive:
        counts, about = archive["counts"], json.loads(archive["about"].item())
    layout = [("s", "<i8", 7), ("gm", "<i8"), ("z", "<i8"), ("sign", "i1")]
    np.testing.assert_array_equal(
        np.fromfile(VERSION_2 / "samples-1.bin", layout)["s"], expected[0]
    )
    rows = counts[(counts["measure"] == "s") & (counts["p"] == 0.6) & (counts["index"] == 3)]
    assert (about["version"], dict(rows[["value", "count"]].tolist())) == (
        2,
        Counter(expected[0][:, 3]),
    )


def test_extending_appends_and_drops_what_a_kill_left(folder, tmp_path, monkeypatch):
    with open(folder / "samples-1.bin", "ab") as file:
        file.write(b"\xff" * 10_000)
    assert load(folder).distribution("z", p=0.6).values.shape == (40,)
    written, write = [], kept_samples.Samples.write
    with monkeypatch.context() as patch:
        patch.setattr(
            kept_samples.Samples, "write", lambda s, new: written.append(len(new)) or write(s, new)
        )
        extended = run(**STUDY | {"samples": 70}, out=folder)
    assert written == [16, 14, 16, 14]
    assert extended == run(**STUDY | {"samples": 70}, out=tmp_path / "plain") == load(folder)
    assert contents(folder) == contents(tmp_path / "plain")
    assert not any(samples._in_memory for samples in extended._samples())


def flip_a_bit(folder):
    content = bytearray((folder / "samples-1.bin").read_bytes())
    content[100] ^= 1
    (folder / "samples-1.bin").write_bytes(content)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (flip_a_bit, "samples-1.bin is damaged.*checksum"),
        (lambda f: shutil.copy(f / "samples-0.bin", f / "samples-1.bin"), "another run"),
        (lambda f: (f / "samples-0.bin").write_bytes(bytes(150)), "ends before sample 2"),
        (lambda f: (f / "samples-0.bin").unlink(), "cannot read the samples"),
    ],
)
def test_damaged_samples_are_refused_and_left_but_the_histograms_are_read(folder, damage, message):
    whole = load(folder).rows()
    damage(folder)
    before = contents(folder)
    with pytest.warns(js.InputWarning, match=f"{message}.*histograms are intact"):
        damaged = load(folder)
    assert repr(damaged.rows()) == repr(whole)
    for attempt in (damaged.table, lambda: run(**STUDY | {"samples": 50}, out=folder)):
        with pytest.raises(js.InputError, match=message):
            attempt()
    assert contents(folder) == before


def test_samples_without_their_run_are_left(folder):
    (folder / "run.npz").unlink()
    before = contents(folder)
    with pytest.raises(js.InputError, match="no saved run"):
        load(folder)
    with pytest.raises(js.InputError, match="would be overwritten"):
        run(**STUDY, out=folder)
    assert contents(folder) == before


@pytest.mark.parametrize("moment", ["save_samples", "save"])
def test_a_writer_that_sees_the_work_of_another_stops(tmp_path, monkeypatch, moment):
    """The other is on a host that cannot see the lock, and overtakes this one at some moment."""

    def overtaken(*arguments):
        calls.append(moment)
        if len(calls) == 3:
            run(**STUDY, out=tmp_path)
        step(*arguments)

    calls, step = [], getattr(Writer, moment)
    monkeypatch.setattr(storage, "sole_writer", lambda _: contextlib.nullcontext())
    monkeypatch.setattr(Writer, moment, overtaken)
    with pytest.raises(js.InputError, match="another run is writing"):
        run(**STUDY, out=tmp_path)
    assert load(tmp_path) == load(VERSION_2)
    assert {path.name for path in tmp_path.iterdir()} == {
        "run.npz",
        "samples-0.bin",
        "samples-1.bin",
    }


def test_two_writers_never_share_a_draft(tmp_path):
    def meanwhile():
        yield b"first"
        replace_file(path, b"second")
        yield b" and whole"

    replace_file(path := tmp_path / "file", meanwhile())
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"first and whole", [path])


@pytest.mark.skipif(os.name != "posix", reason="closes a pipe as a shell does")
@pytest.mark.parametrize(
    "line", ["ensemble --qubits 3 --measure ghz --samples 50 --keep-samples", "report RUN"]
)
def test_files_are_written_though_nobody_reads_the_output(tmp_path, line):
    table, picture = tmp_path / "s.csv", tmp_path / "s.svg"
    words = [VERSION_2 if word == "RUN" else word for word in line.split()]
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "jaxstab", *words, "--samples-csv", table, "--plot", picture]
    settings = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    subprocess.run(command, stdout=writer, stderr=writer, env=settings, timeout=300, check=False)
    os.close(writer)
    assert len(pd.read_csv(table)) == (80 if "RUN" in line else 50)
    assert "</svg>" in picture.read_text(encoding="utf-8")


def test_a_distribution_iterates_as_an_array_does():
    def grid(state, _):
        return js.entropy(state, [0]) * np.arange(6).reshape(2, 3)

    results = run(lambda key: js.models.bell().state, {"grid": grid, "s": "entropy"}, samples=3)
    rows = list(results.distribution("grid"))
    assert [[entry.counts for entry in row] for row in rows] == [
        [{3 * row + column: 3} for column in range(3)] for row in range(2)
    ]
    assert rows[1].mean.tolist() == [3, 4, 5]
    with pytest.raises(TypeError, match="gives one number"):
        list(results.distribution("s"))


def test_keeping_cannot_begin_or_end_midway(folder, tmp_path):
    plain = STUDY | {"keep_samples": False}
    with pytest.raises(js.InputError, match="has keep_samples True, not False"):
        run(**plain, out=folder)
    with pytest.raises(js.InputError, match=r"kept only histograms.*keep_samples=True"):
        run(**plain, out=tmp_path / "plain").table()
    with pytest.raises(js.InputError, match="has keep_samples False, not True"):
        run(**STUDY, out=tmp_path / "plain")
    assert contents(folder) == contents(VERSION_2)


def test_reports(folder, command, expected):
    printed = command(f"report {folder} --samples-csv {folder}/a.csv --plot {folder}/a.svg").out
    assert re.search(r"p +index +samples +mean +error", printed)
    pd.testing.assert_frame_equal(
        pd.read_csv(folder / "a.csv"), pd.DataFrame(load(folder).table()), check_dtype=False
    )
    rows = pd.read_csv(io.StringIO(command(f"report {folder} --format csv").out))
    np.testing.assert_allclose(
        rows.query("measure == 's' and p == 0.6")["mean"], expected[0].mean(0)
    )
    assert json.loads(command(f"report {folder} --format json").out)["results"][3]["index"] == 3
    axes = plot.profile(load(folder), "s", Figure().subplots())
    np.testing.assert_allclose(axes.lines[1].get_ydata(), expected[0].mean(0))
    axes = plot.sweep(load(folder), "s[3]", "p", Figure().subplots())
    assert axes.lines[0].get_ydata()[1] == pytest.approx(expected[0][:, 3].mean())
    assert "needs --keep" in command("ensemble --qubits 3 --measure ghz --samples-csv a.csv", 2).err


def test_a_profile_of_given_states(command):
    printed = command("evaluate --model cluster:3 --measure entropy-profile --format csv").out
    assert printed.splitlines()[0].endswith("entropy-profile[2],entropy-profile[3]")
    assert printed.splitlines()[1] == "cluster:3,0,0,1,1,0"


def test_the_exact_page_curve():
    found = run("uniform", "entropy-profile", qubits=2, samples=2000).distributions[0]
    # 24 of the 60 states of two qubits are entangled.
    assert found.exact_mean.tolist() == [0, 0.4, 0]
    assert abs(found.mean[1] - 0.4) < 4 * found.standard_error[1]


def test_a_time_series_follows_the_circuits_of_each_depth():
    study = {"qubits": 6, "random_parties": True, "parties": 2, "seed": 0}
    study["parameters"] = {"p": 0.2, "depth": 6, "every": 3, "initial": "mixed"}
    mine = lambda states, parties: js.entropy(states, parties.labels == 0)  # noqa: E731
    measures = {"named": "entropy", "mine": mine, "profile": "entropy-profile"}
    results = run("monitored", measures, samples=12, keep_samples=True, **study)
    named, own, profile = (found.values for found in results.distributions)
    halves = np.asarray(js.random_partitions(KEY, [3, 3], 12).labels) == 0
    for k, depth in enumerate([0, 3, 6]):
        start = js.MixedState.maximally_mixed(6)
        states = js.circuits.monitored(KEY, 6, depth, 0.2, 12, initial=start)
        for found in (named[:, k], own[:, k], profile[:, k, 3]):
            np.testing.assert_array_equal(found, js.entropy(states, halves))
    series, parties = draw("monitored", 11, **study)
    assert series[2] == states[11]
    np.testing.assert_array_equal(parties.labels == 0, halves[11])
    axes = plot.profile(results, "named", Figure().subplots())
    assert (axes.get_xlabel(), axes.lines[0].get_xdata().tolist()) == ("depth", [0, 3, 6])


@pytest.mark.parametrize(
    "source",
    [
        lambda key, qubits: js.random_graph_states(key, qubits, 0.3, 2),
        js.ensembles.host_source(lambda rng, n: [nx.gnp_random_graph(n, 0.3, rng) for _ in "ab"]),
    ],
)
def test_own_sources_of_several_states_are_drawn_again(source):
    values = run(source, "entropy", qubits=6, samples=9, keep_samples=True).distributions[0].values
    states = [draw(source, sample, qubits=6)[0].to_paulis() for sample in range(9)]
    assert values.tolist() == [[oracle.schmidt_entropy(s, [0, 1]) for s in own] for own in states]


def test_floats_and_arrays_of_several_lengths():
    measures = {"m": lambda state, _: jax.numpy.arange(state.num_qubits) / 4}
    results = run(
        lambda _, qubits: js.circuits.zeros(qubits),
        measures,
        qubits=[1, 2],
        samples=2,
        keep_samples=True,
    )
    np.testing.assert_array_equal(results.table()["m[1]"], [np.nan, np.nan, 0.25, 0.25])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: draw("graph", 0, qubits=3, parameters={"p": [0, 1]}), "one value of p"),
        (lambda: run("uniform", {"sample": "ghz"}, qubits=3, keep_samples=True), "two columns"),
        (lambda: run("uniform", {"m": lambda *_: np.zeros(0)}, qubits=3), "entries in measure 'm'"),
        (lambda: js.ensembles.crossings(load(VERSION_2), "s"), "name one entry, as in 's[0]'"),
        (lambda: plot.distribution(load(VERSION_2).distributions[0]), "use plot.profile"),
        (lambda: plot.profile(made_up.results([made_up.distribution([1])])), "gives no array"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        call()
