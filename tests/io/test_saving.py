import errno
import os
from pathlib import Path

import numpy as np
import pytest

import jaxstab as js
from tests.io.samples import GRAPH, PAULIS

VERSION_1 = "# jaxstab states, version 1: 2 qubits, shape (2,)\n+XX\n-ZZ\n---\n-YY\n+ZZ\n"


def test_version_1(write):
    states = js.load(write("old.txt", VERSION_1))
    assert states.to_paulis() == [["+XX", "-ZZ"], ["-YY", "+ZZ"]]
    js.save("new.txt", states)
    assert Path("new.txt").read_text() == VERSION_1


@pytest.mark.usefixtures("write")
@pytest.mark.parametrize("name", ["states.txt", "states.paulis.gz"])
@pytest.mark.parametrize("index", [0, [1], [[0], [1]], np.zeros((2, 0), int)])
def test_generators_and_shape_come_back(name, index):
    states = js.StabilizerState.from_paulis([PAULIS, GRAPH])[index]
    js.save(name, states)
    loaded = js.load(name)
    assert (loaded.shape, loaded.num_qubits) == (states.shape, 4)
    assert loaded.to_paulis() == np.array([PAULIS, GRAPH])[index].tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VERSION_1.partition("---")[0], "promises 2 states of 2 qubits, but there are 1"),
        (VERSION_1.replace("version 1", "version 2"), "it has version 2"),
    ],
)
def test_a_cut_or_newer_file_is_refused(write, text, message):
    with pytest.raises(js.InputError, match=message):
        js.load(write("states.txt", text))


def test_a_failed_save_keeps_the_old_file(write, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    state = js.StabilizerState.from_paulis(PAULIS)
    with pytest.raises(js.InputError, match="would misname"):
        js.save("circuit.stim", state)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space left"):
        js.save(write("states.txt", VERSION_1), state)
    assert [path.read_text() for path in Path().iterdir()] == [VERSION_1]
