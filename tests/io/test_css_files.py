import re

import numpy as np
import pytest
from scipy import io, sparse

import jaxstab as js
from tests.io.samples import alist, rows, saved
from tests.oracles import states as oracle

# One logical qubit, and a redundant X check.
HX = np.array([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1], [1, 1, 0, 1, 1]])
HZ = np.array([[1, 0, 1, 1, 0], [0, 1, 1, 0, 1]])
CHECKS = ["XXXII", "IIXXX", "ZIZZI", "IZZIZ"]
MARKET = "%%MatrixMarket matrix coordinate integer general\n"

WRITERS = {
    "integer.mtx": lambda h: saved(io.mmwrite, sparse.coo_array(h)),
    "real.mtx": lambda h: saved(io.mmwrite, sparse.coo_array(h * 1.0), comment="Field: GF(2)"),
    "pattern.mtx": lambda h: saved(io.mmwrite, sparse.coo_array(h), field="pattern"),
    "dense.mtx": lambda h: saved(io.mmwrite, h).decode().replace("\n", " \r\n").encode("utf-16"),
    "csr.npz": lambda h: saved(sparse.save_npz, sparse.csr_array(h)),
    "coo.npz": lambda h: saved(sparse.save_npz, sparse.coo_matrix(h)),
    "h.npy": lambda h: saved(np.save, h.astype(bool)),
    "rows.alist": alist,
    "columns.alist": lambda h: alist(h.T),
    "unpadded.alist": lambda h: alist(h.T).replace(" 0", ""),
    "h.csv": lambda h: rows(",", bits=h),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format(write, name):
    paths = [write(kind + name, WRITERS[name](h)) for kind, h in [("x", HX), ("z", HZ)]]
    assert oracle.stabilizes(js.load_css(*paths, "zero").to_paulis(), *CHECKS, "ZZIII")


def test_logical_qubits_need_a_choice(write):
    paths = write("hx", rows(" ", bits=HX)), write("hz", rows(" ", bits=HZ))
    with pytest.raises(js.InputError, match=r"hx and hz: the code has 1 logical .*purify=True"):
        js.load_css(*paths)
    assert oracle.stabilizes(js.load_css(*paths, "plus").to_paulis(), *CHECKS, "XIIXI")
    assert oracle.stabilizes(js.load_css(*paths, purify=True).to_paulis(), "XIIXIX", "ZZIIIZ")


def test_an_alist_that_fits_both_orders(write):
    path = write("h.alist", alist(np.array([[1, 1, 0, 0], [1, 1, 0, 0]])))
    for second in (path, None):
        with pytest.raises(js.InputError, match=r'4 qubits, with alist="rows-first", or on 2'):
            js.load_css(path, second, "zero")
    assert js.load_css(path, path, alist="columns-first").to_paulis() == ["+XX", "+ZZ"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("h.txt", "# X\n0 0 0 0 0\n0 0 0 0 1", "h.txt, line 3 and hz, line 2: row 1 of hx"),
        ("h.txt", "1 1 1 1", "hx has 4 qubits, but hz has 5"),
        ("h.mtx", MARKET + "% Field: GF(5)\n1 5 1\n1 1 1", "line 2: the matrix is over GF(5)"),
        (
            "h.mtx",
            MARKET + "1 5 2\n1 1 1\n1 2 3",
            "line 4: it has an entry 3, as a matrix over GF(4)",
        ),
        ("h.mtx", MARKET + "1 5 1\n1 1 1.5", "line 3: it has an entry 1.5"),
        ("h.mtx", MARKET + "1 5 2\n1 1 1\n1 1 1", "at [0, 0], counting from 0, it has an entry 2"),
        ("h.mtx", MARKET + "1 5 1\n0 1 1", "Line 3"),
        ("h.mtx", MARKET + "1 5 2\n1 1 1", "not a whole Matrix Market file"),
        ("h.mtx", MARKET.replace("integer", "complex") + "1 5 1\n1 1 1 1", "over GF(4)"),
        ("h.alist", "1 2\n2 1\n2\n1 1\n1 2\n1\n1\n1 2\n1\n2", "over GF(4) or another field"),
        ("h.alist", "1 2 8\n2 1\n2\n1 1\n", "line 1: the matrix is over GF(8)"),
        ("h.alist", "1 2\n2 1\n2\n1 1\n1 3\n1\n1", "line 5: index 3 is repeated, or outside 1..2"),
        ("h.alist", "1 2\n1 1\n1\n0 1\n1\n0\n1", "halves disagree on entry [1, 1]"),
        ("h.npz", saved(sparse.save_npz, sparse.csr_array(HX))[:-30], "not a whole NumPy file"),
        ("h.npy", saved(np.save, -HX), "an entry -1"),
    ],
    ids=lambda value: ascii(value)[-24:],
)
def test_refusals(write, name, content, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        js.load_css(write(name, content), write("hz", rows(" ", bits=HZ)), "zero")
