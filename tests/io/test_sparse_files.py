"""Large sparse files give sparse states, with the same meaning and the same checks."""

import numpy as np
import pytest
from scipy import io, sparse

import jaxstab as js
from jaxstab.io import css_files, files
from jaxstab.io.source import Options, Source


def toric_checks(side):
    one = sparse.eye_array(side, dtype=int)
    step = (
        one + sparse.eye_array(side, k=1, dtype=int) + sparse.eye_array(side, k=1 - side, dtype=int)
    )
    hx = sparse.hstack([sparse.kron(step, one), sparse.kron(one, step)], "csr")
    hz = sparse.hstack([sparse.kron(one, step.T), sparse.kron(step.T, one)], "csr")
    hx.eliminate_zeros()
    hz.eliminate_zeros()
    return hx, hz


def write_alist(name, matrix):
    lists = [row for half in (matrix, matrix.T) for row in half.tolil().rows]
    weights = " ".join(str(len(row)) for row in lists)
    rows = "\n".join(" ".join(str(k + 1) for k in row) for row in lists)
    with open(name, "w") as file:
        file.write(f"{matrix.shape[0]} {matrix.shape[1]}\n4 4\n{weights}\n{rows}\n")


def as_if_large(path):
    return Source.open(path, dense_bits=0)


def read(path, format=None):
    return files.read(as_if_large(path), format, Options())


def check_same(found, expected):
    assert isinstance(found, js.SparseState)
    x, z, _ = expected.to_check_matrix()
    assert found == js.SparseState.from_check_matrix(x, z)


WRITERS = {
    "mtx": io.mmwrite,
    "npz": sparse.save_npz,
    "mat": lambda name, matrix: io.savemat(name, {"H": matrix.astype(float)}),
    "alist": lambda name, matrix: write_alist(name, matrix.T),
}


@pytest.mark.usefixtures("write")
@pytest.mark.parametrize("suffix", WRITERS)
def test_checks(suffix):
    paths = [f"hx.{suffix}", f"hz.{suffix}"]
    for path, matrix in zip(paths, checks := toric_checks(3), strict=True):
        WRITERS[suffix](path, matrix)
    found = css_files.read_files(as_if_large, paths, "plus")
    check_same(found, js.StabilizerState.from_css(*checks, "plus"))
    with pytest.raises(js.InputError, match="2 logical qubits"):
        css_files.read_files(as_if_large, paths)
    assert css_files.read_files(as_if_large, paths, purify=True).num_qubits == 20


def test_generators_and_graphs(write):
    ring = js.models.cluster(5, periodic=True).state
    x, z, _ = map(np.asarray, ring.to_check_matrix())
    io.mmwrite("both.mtx", sparse.coo_array(np.hstack([x, z])))
    io.mmwrite("complex.mtx", sparse.coo_array(x + 1j * z))
    io.mmwrite("graph.mtx", sparse.coo_array(z))
    sparse.save_npz("signed.npz", sparse.csr_array(np.hstack([x, z, x[:, :1]])))
    write("ring.edges", "".join(f"{k} {(k + 1) % 5}\n" for k in range(5)) + "1 0\n")
    write("ring.txt", "".join(f"Z{(k - 1) % 5}*X{k}*Z{(k + 1) % 5}\n" for k in range(5)))
    for path in ("both.mtx", "complex.mtx", "graph.mtx", "ring.edges", "ring.txt"):
        check_same(read(path), ring)
    check_same(read("signed.npz", "signed-check-matrix"), ring)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X0 X1\nZ0 Z1\nY0 Y1", "lines 1, 2, 3: generators 0 .X0.X1., 1 .* contradict"),
        ("Z0\nZ1\n-Z0 Z1", "contradict"),
        ("X0 X1\nZ1", "lines 1, 2: generators 0 .* anticommute"),
        ("X0 X1\nX0 X1", "too few generators"),
    ],
)
def test_strings_that_are_no_state(write, text, message):
    with pytest.raises(js.InputError, match=message):
        read(write("a.txt", text))


def test_redundant_strings_that_agree(write):
    check_same(read(write("a.txt", "X0 X1\nZ0 Z1\n-Y0 Y1")), js.models.bell().state)


@pytest.mark.usefixtures("write")
def test_a_code_too_large_to_write_out(command):
    side = 160
    for name, matrix in zip(["hx.mtx", "hz.mtx"], toric_checks(side), strict=True):
        io.mmwrite(name, matrix)
    state = js.load_css("hx.mtx", "hz.mtx", "zero")
    # One kind of edge has a logical Z in each row, and a product of stars between two columns.
    assert js.entropy(state, range(side**2)) == (side - 1) ** 2
    line = "evaluate --css hx.mtx hz.mtx --logical zero --parties 2 --measure entropy --format csv"
    assert command(line).out.endswith(f",{(side - 1) ** 2}\n")
