"""Files of qudits as people save them. Entropies are of the first half, at d = 3, unless given."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import jaxstab as js
from jaxstab.qudits import QuditState
from tests.io.samples import rows, saved

INPUTS = Path(__file__).parent / "qudit_inputs"
BELL = QuditState.from_check_matrix([[1, 1], [0, 0]], [[0, 0], [1, 2]], 3)


def half_entropy(state):
    return js.entropy(state, range(state.num_qudits // 2))


def refused(message):
    return pytest.raises(js.InputError, match=re.escape(message))


@pytest.mark.parametrize(
    ("name", "entropy"),
    [
        ("one_line.txt", 2),
        ("one_line_matlab.txt", 2),
        ("no_separator.txt", 2),
        ("pandas_header.csv", 1),
    ],
)
def test_checks(name, entropy):
    assert half_entropy(js.load_css(INPUTS / name, dimension=3)) == entropy


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("diagonal.txt", None),
        ("phase_column.txt", None),
        ("complex_qutrit.mtx", None),
        ("header_edges.csv", None),
        ("networkx_default.edgelist", None),
        ("mentions_gf9.txt", None),
        ("interleaved_qutrit.txt", "interleaved-check-matrix"),
    ],
)
@pytest.mark.parametrize("title", ["", "A state of qutrits\n"])
def test_states(write, name, format, title):
    text = (INPUTS / name).read_text()
    path = write(name, text if name.endswith(".mtx") else title + text)
    assert half_entropy(js.load(path, format, dimension=3)) == 1


@pytest.mark.parametrize(
    "remark",
    [
        "# X checks over F_4; 2 stands for w",
        "# F4",
        "% over GF4",
        "// galois.GF(2**2)",
        "Checks over gf(2^2)",
        r"# over $\mathbb{F}_{4}$",
        "# \N{MATHEMATICAL DOUBLE-STRUCK CAPITAL F}\N{SUBSCRIPT FOUR}",
        "# GF(2\N{SUPERSCRIPT TWO})",
        "# the field with 4 elements",
    ],
)
@pytest.mark.parametrize("place", ["{remark}\n{checks}", "{checks}{remark}"])
def test_a_field_is_never_read_as_a_ring(write, remark, place):
    checks = (INPUTS / "over_f4.txt").read_text().partition("\n")[2]
    path = write("f", place.format(remark=remark, checks=checks))
    with refused("over GF(4), which is not Z_4; docs/qudits.md shows how to split"):
        js.load_css(path, dimension=4)
    with refused("only GF(2) is read; docs/qudits.md shows how to split"):
        js.load_css(path)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("count_line.txt", {"dimension": 3}, "or a count of its vertices"),
        ("double_edge.edges", {"dimension": 3}, "line 5: this edge is listed before"),
        ("qiskit_cut.txt", {"purify": True}, "the strings are truncated"),
        ("gf4_code.txt", {}, 'format="gf4" with purify=True'),
        ("gf4_code.txt", {"dimension": 4}, 'format="gf4" with purify=True'),
        ("qutrit_code.txt", {"dimension": 3}, "pass purify=True"),
        ("diagonal.txt", {"dimension": 4}, 'with format="adjacency", or'),
        ("mentions_gf9.txt", {"dimension": 9}, "over GF(9), which is not Z_9"),
    ],
)
def test_files_that_need_more_said(name, options, message):
    with refused(message):
        js.load(INPUTS / name, **options)


def test_what_those_messages_ask_for_works():
    assert js.load(INPUTS / "count_line.txt", dimension=3, num_qubits=4).num_qudits == 4
    code = js.StabilizerState.from_paulis(["XXXX", "ZZZZ"], purify=True)
    assert js.load(INPUTS / "gf4_code.txt", "gf4", purify=True) == code
    # The [[3, 1, 2]] code of qutrits, with its reference, is a perfect tensor.
    perfect = js.load(INPUTS / "qutrit_code.txt", dimension=3, purify=True)
    assert js.entropy(perfect, [[0, 1], [0, 2], [0, 3]]).tolist() == [2, 2, 2]
    assert js.entropy(js.load(INPUTS / "diagonal.txt", "adjacency", dimension=4), [0]) == 1


@pytest.mark.parametrize("text", ["w 1 0\n1 w 1\n0 1 W", "2,1,0\n1,2,1\n0,1,w^2", "210\n121\n013"])
def test_a_graph_code_over_gf4(write, text):
    assert js.load(write("f", text), "gf4") == js.StabilizerState.from_paulis(["ZXI", "XZX", "IXY"])


@pytest.mark.parametrize("dimension", [None, 3])
@pytest.mark.parametrize("names", [("Hx", "Hz"), ("Z checks", "X checks"), ("H_X", "logicals")])
def test_two_matrices_in_one_text(write, dimension, names):
    text = (INPUTS / "commented_halves.txt").read_text()
    text = re.sub("H[xz]", lambda found: names[found[0] == "Hz"], text)
    with refused("line 3: this comment begins another matrix"):
        js.load_css(write("f", text), dimension=dimension)


def test_dots_are_still_identities():
    assert js.StabilizerState.from_paulis(["X..."], purify=True).num_qubits == 7
    with refused("truncated"):
        js.StabilizerState.from_paulis(["XIXI...", "ZIZI..."], purify=True)


HX, HZ = np.array([[1, 1, 1, 1, 1], [0, 1, 2, 3, 4]]), np.array([[1, 1, 1, 1, 1], [4, 3, 2, 1, 0]])
WRITERS = {
    "h.txt": lambda checks: rows(" ", bits=checks[::-1]),
    "h.csv": lambda checks: ",0,1,2,3,4\n" + rows(",", bits=np.c_[range(2), checks]),
    "h.json": lambda checks: str(checks[::-1].tolist()),
    "negative.txt": lambda checks: rows(";", bits=checks - 5),
    "h.npy": lambda checks: saved(np.save, checks.astype(float)),
    "h.npz": lambda checks: saved(sparse.save_npz, sparse.csr_array(checks.astype(np.int8))),
    "h.mtx": lambda checks: saved(scipy_io.mmwrite, sparse.coo_array(checks), "Field: GF(5)"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_reed_solomon_code(write, name):
    paths = [write(half + name, WRITERS[name](checks)) for half, checks in [("x", HX), ("z", HZ)]]
    with refused("has 1 logical qudits"):
        js.load_css(*paths, dimension=5)
    for options in [{"logical": "plus"}, {"purify": True}]:
        expected = QuditState.from_css(HX, 5, HZ, **options)
        found = js.load_css(*paths, dimension=5, **options)
        assert js.entropy_profile(found).tolist() == js.entropy_profile(expected).tolist()
    assert js.entropy_profile(found).tolist() == [0, 1, 2, 3, 2, 1, 0]


def test_both_checks_in_one_archive(write):
    path = write("code.npz", saved(np.savez, Hx=HX, Hz=HZ))
    assert js.load(path, dimension=5, purify=True) == QuditState.from_css(HX, 5, HZ, purify=True)


def test_a_first_row_that_counts(write):
    with refused("line 1: this line could be a row, or could number the columns"):
        js.load_css(write("f", rows(",", bits=HX[::-1])), dimension=5)
    weights = np.array([[0, 1, 2], [1, 0, 1], [2, 1, 0]])
    for header in ("", "0,1,2\n"):
        path = write("f", header + rows(",", bits=weights))
        assert js.load(path, "adjacency", dimension=3) == QuditState.from_graph(weights, 3)


@pytest.mark.parametrize(
    "write_graph", [nx.write_gml, nx.write_graphml, nx.write_edgelist, nx.write_weighted_edgelist]
)
def test_weighted_graphs_from_networkx(write, write_graph):
    graph = nx.Graph([(0, 1, {"weight": 2}), (1, 2, {"weight": -1}), (2, 3, {"weight": 4})])
    weights = [[0, 2, 0, 0], [2, 0, 5, 0], [0, 5, 0, 4], [0, 0, 4, 0]]
    path = write("f", saved(lambda file: write_graph(graph, file)))
    assert js.load(path, dimension=6) == QuditState.from_graph(weights, 6)


def test_an_edge_from_both_ends(write):
    assert half_entropy(js.load(write("f.edges", "0 1 2\n1 0 2"), dimension=4)) == 0.5
    with pytest.warns(js.InputWarning, match="not as parallel edges"):
        js.load(write("f.edges", "0 1\n1 2\n2 1"), dimension=3)


@pytest.mark.parametrize(
    ("text", "d", "message"),
    [
        ("weight,source,target\n2,0,1", 3, "two vertices, and then a weight"),
        (",source,target\n0,1,2\n1,2,0", 3, "two vertices, and then a weight"),
        ("1110\n1021", 11, "needs spaces or commas"),
        ("1130\n1021", 3, "needs spaces or commas"),
        ("10 11 12 20\n11 10 21 12", 3, "needs spaces or commas"),
        ("# GF(9)\n1 1|0 0\n0 0|1 8", 3, "over GF(9), which is not Z_3"),
        ("XX\nZZ", 3, "and not paulis"),
        ("0 1 1", 1, "d must be at least 2"),
    ],
)
def test_bad_files(write, text, d, message):
    with refused(message):
        js.load(write("f", text), dimension=d)


@pytest.mark.parametrize(
    "text", ["11|00\n00|12", "1100\n0012", "1 10|0 0\n0 0|13 -1", "2 4\n1100\n0012"]
)
def test_digits_that_run_together_and_numbers_that_do_not(write, text):
    assert js.load(write("f", text), dimension=3) == BELL
