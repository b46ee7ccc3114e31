import errno
import io
import json
import os
import re
import shutil
import socket
import warnings
from collections import Counter
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab.base import files
from jaxstab.ensembles import load, points, run
from jaxstab.ensembles.saving import storage
from tests.oracles import states as oracle

VERSION_1 = Path(__file__).parent / "version1"
STUDY = {
    "source": "monitored",
    "measures": ["entropy", "renyi:2"],
    "qubits": 4,
    "parameters": {"p": [0.1, 0.3]},
    "parties": 2,
    "samples": 40,
    "piece": 16,
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "run")


def content(folder):
    return (folder / "run.npz").read_bytes()


def test_version_1_opens_with_or_without_jaxstab():
    states = js.circuits.monitored(jax.random.key(0), 4, 16, 0.3, 40).to_paulis()
    expected = Counter(oracle.schmidt_entropy(paulis, [0, 1]) for paulis in states)
    assert load(VERSION_1).distribution("renyi:2", p=0.3).counts == expected
    with np.load(VERSION_1 / "run.npz") as archive:
        counts, about = archive["counts"], json.loads(archive["about"].item())
    rows = counts[(counts["measure"] == "entropy") & (counts["p"] == 0.3)]
    assert dict(rows[["value", "count"]].tolist()) == expected
    assert (about["version"], about["settings"]["seed"]) == (1, 0)


def test_more_samples_extend_a_run(folder, monkeypatch):
    longer, starts, compute = STUDY | {"samples": 70}, [], points.PointSampler.compute
    plain = run(**longer)

    def record_start(self, first, *states):
        starts.append(first)
        return compute(self, first, *states)

    monkeypatch.setattr(points.PointSampler, "compute", record_start)
    assert run(**longer, out=folder) == plain == load(folder)
    # The fingerprint, then each point's 40 saved samples as a check, and then only the new ones.
    assert starts == [0, 0, 16, 32, 0, 16, 32, 40, 56, 40, 56]


@pytest.mark.parametrize(("saves", "kept"), [(1, [0, 0]), (5, [40, 16])])
def test_a_full_disk_loses_only_one_chunk(tmp_path, monkeypatch, saves, kept):
    room = iter(range(saves))

    def flush(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", flush)
        with pytest.raises(OSError, match="No space left on device; earlier pieces are kept"):
            run(**STUDY, out=tmp_path)
    assert [found.samples for found in load(tmp_path).distributions[::2]] == kept
    assert not list(tmp_path.glob("*.partial"))
    assert run(**STUDY, out=tmp_path) == load(VERSION_1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "has seed 0, not 1"),
        ({"parameters": {"p": [0.1, 0.2]}}, "has p [0.1, 0.3], not [0.1, 0.2]"),
        ({"measures": ["renyi:2", "entropy"]}, "has its points in the order"),
        ({"measures": "entropy"}, "has measures"),
        ({"source": "graph"}, "has source monitored, not graph"),
        ({"random_parties": True}, "has random_parties False, not True"),
        ({"parties": js.Partition([[0, 2], [1, 3]])}, "has labels None, not [0, 1, 0, 1]"),
        ({"samples": 39}, "already has 40 samples"),
    ],
)
def test_another_run_is_refused(folder, changes, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        run(**STUDY | changes, out=folder)
    assert content(folder) == content(VERSION_1)


def test_a_changed_function_is_refused(tmp_path):
    def start(value):
        measures = {"m": lambda *_: value}
        return run(lambda _: js.circuits.zeros(2), measures, samples=8, out=tmp_path)

    assert start(1) == start(1)
    with pytest.raises(js.InputError, match="these settings but other samples"):
        start(2)
    assert load(tmp_path).distribution("m").counts == {1: 8}


def test_a_second_writer_is_refused(folder):
    with storage.sole_writer(folder):
        with pytest.raises(js.InputError, match="another run is writing"):
            run(**STUDY | {"samples": 50}, out=folder)
        assert load(folder).samples == 40


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_without_locks_a_killed_runs_marker_is_named(folder, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    longer = STUDY | {"samples": 50}
    with warnings.catch_warnings(action="ignore"):
        with storage.sole_writer(folder):
            markers = {path: path.read_text() for path in folder.glob("run.[lb]*")}
        for path, marker in markers.items():
            path.write_text(marker.replace(socket.gethostname(), "another-host"))
        with pytest.raises(js.InputError, match="without locks, delete") as refusal:
            run(**longer, out=folder)
        os.remove(str(refusal.value).partition("delete ")[2])
        assert run(**longer, out=folder).distributions[0].samples == 50


def test_no_damaged_byte_is_misread():
    whole, expected, refused = content(VERSION_1), load(VERSION_1), 0
    for place in range(len(whole)):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 8
        try:
            # The archive's dates and such do not matter.
            assert storage.decode(bytes(damaged), VERSION_1) == expected
        except js.InputError:
            refused += 1
    assert refused > 0.9 * len(whole)


def archive(**arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    ("replacement", "message"),
    [
        (b"", "is damaged"),
        (content(VERSION_1)[:-100], "is damaged"),
        (archive(mine=[1, 2]), "is not a saved run"),
        (archive(about=b'{"format": "jaxstab ensemble", "version": 3}'), "format version 3"),
    ],
    ids=["empty", "cut", "foreign", "newer"],
)
def test_an_unreadable_file_is_left_as_it_was(folder, replacement, message):
    (folder / "run.npz").write_bytes(replacement)
    for attempt in (lambda: load(folder), lambda: run(**STUDY, out=folder)):
        with pytest.raises(js.InputError, match=message):
            attempt()
    assert content(folder) == replacement


def test_a_file_is_not_a_folder(folder):
    with pytest.raises(js.InputError, match="a file is in the way"):
        run(**STUDY, out=folder / "run.npz")


def test_asking_for_what_a_run_lacks():
    results = load(VERSION_1)
    for point, message in [({}, "give p too"), ({"p": 0.2}, r"the values are \[0.1, 0.3\]")]:
        with pytest.raises(js.InputError, match=message):
            results.distribution("entropy", **point)


def test_a_save_waits_for_a_reader(folder, monkeypatch):
    """As on Windows, where an open file cannot be replaced."""
    refusals, replace = [PermissionError(errno.EACCES, "Access denied")] * 3, Path.replace

    def refuse_at_first(*paths):
        if refusals:
            raise refusals.pop()
        return replace(*paths)

    monkeypatch.setattr(Path, "replace", refuse_at_first)
    monkeypatch.setattr(files, "_PATIENCE_SECONDS", 60)
    assert run(**STUDY | {"samples": 50}, out=folder) == load(folder)
    assert (refusals, load(folder).samples) == ([], 50)
