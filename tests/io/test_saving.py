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


QUDITS_VERSION_1 = """# jaxstab qudit states, version 1: 2 qudits of dimension 13, shape (2,)
1 1 | 0 0
0 0 | 12 1
---
1 0 | 0 2
0 1 | 2 10
"""


def test_version_1_of_qudits(write):
    x, z = [[[1, 1], [0, 0]], [[1, 0], [0, 1]]], [[[0, 0], [1, -1]], [[0, 2], [2, 10]]]
    states = js.qudits.QuditState.from_check_matrix(x, z, 13)
    assert js.load(write("old.txt", QUDITS_VERSION_1)) == states
    js.save("new.txt", states)
    assert Path("new.txt").read_text() == QUDITS_VERSION_1


@pytest.mark.parametrize(("d", "shape"), [(3, ()), (12, (2, 1, 3)), (16381, (1,)), (5, (2, 0))])
def test_qudits_come_back(write, rng, d, shape):
    upper = np.triu(rng.integers(d, size=(*shape, 3, 3)), 1)
    states = js.qudits.QuditState.from_graph(upper + upper.mT, d)
    js.save(path := write("states.txt.gz", ""), states)
    assert js.load(path) == js.load(path, dimension=d) == states
    with pytest.raises(js.InputError, match=f"dimension {d}, not dimension=7"):
        js.load(path, dimension=7)


def test_a_file_of_qudits_that_was_cut_is_refused(write):
    for length in range(len(QUDITS_VERSION_1)):
        with pytest.raises(js.InputError):
            js.load(write("cut.txt", QUDITS_VERSION_1[:length]))
