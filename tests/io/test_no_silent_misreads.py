"""Other programs' files: each gives its own state, or an error that names the cause."""

import bz2
import io
import pickle
import re
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.io
import stim
from qiskit import quantum_info as qi
from scipy import sparse

import jaxstab as js
from tests.io.samples import BITS, GRAPH, PAULIS, UNSIGNED, rows, saved
from tests.oracles import states as oracle

INPUTS = Path(__file__).parent / "inputs"
BELL, THREE = ["XX", "ZZ"], ["XXI", "ZZI", "-IIZ"]
MARKET = "%%MatrixMarket matrix coordinate integer general\n"
# Its vertices are listed out of order.
PATH = nx.Graph([(2, 0), (0, 1)])
PATH.add_node(3)


def check(state, paulis):
    assert oracle.canonical(state.to_paulis()) == oracle.canonical(paulis)


def profile(state):
    paulis = state.to_paulis()
    return [oracle.schmidt_entropy(paulis, range(k + 1)) for k in range(state.num_qubits)]


@pytest.mark.parametrize(
    ("name", "paulis"),
    [
        ("printed_stim.txt", BELL),
        ("julia_print.txt", BELL),
        ("binary_complex.mtx", BELL),
        ("printed_qiskit.txt", THREE),
        ("dots.txt", THREE),
        ("nkd_header.txt", ["XXX", "ZZI", "IZZ"]),
        ("neighbours.adjlist", ["XZZI", "ZXII", "ZIXZ", "IIZX"]),
        ("path.gml", ["XZ", "ZX"]),
        ("edge_pairs.json", ["XIZI", "IXIZ", "ZIXI", "IZIX"]),
    ],
)
def test_files_that_are_read(name, paulis, write):
    check(js.load(INPUTS / name), paulis)
    if name != "neighbours.adjlist":
        check(js.load(write("unnamed", (INPUTS / name).read_bytes())), paulis)


def test_a_ring_in_sparse6(write):
    assert profile(js.load(INPUTS / "ring.s6")) == [1, 2, 2, 2, 1, 0]
    assert js.load(write("two", ":EaYmC\n:EaYmC\n")).shape == (2,)


@pytest.mark.filterwarnings("ignore:the generators are 2 short")
@pytest.mark.parametrize(
    "read",
    [
        lambda: js.load(INPUTS / "sections.txt", purify=True),
        lambda: js.load(INPUTS / "both_checks.npz", purify=True),
        lambda: js.load_css(INPUTS / "both_checks.npz", purify=True),
        lambda: js.load_css(INPUTS / "checks.mat", INPUTS / "checks.mat", purify=True),
    ],
)
def test_the_four_qubit_code(read):
    assert profile(read())[:4] == [1, 2, 3, 2]


def test_both_checks_keep_their_roles(write):
    checks = {"H_Z": sparse.csc_array([[1.0, 1, 0], [0, 1, 1]]), "H_X": [[1, 1, 1]], "n": 3}
    path = write("code.mat", saved(scipy.io.savemat, checks))
    for state in (js.load(path), js.load_css(path), js.load_css(path, path)):
        check(state, ["XXX", "ZZI", "IZZ"])


@pytest.mark.parametrize(
    ("content", "paulis"),
    [
        (repr(js.StabilizerState.from_paulis(PAULIS)), PAULIS),
        (repr(list(map(stim.PauliString, PAULIS))).replace(", ", ",\n "), PAULIS),
        (repr(qi.PauliList(["IXX", "IZZ", "-ZII"])), THREE),
        (repr([qi.Pauli(label) for label in ("IXX", "IZZ", "-ZII")]), THREE),
        (str(qi.StabilizerState.from_stabilizer_list(["IXX", "IZZ", "-ZII"]).clifford), THREE),
        ("Destabilizers:\nZI\nIX\n---\nStabilizers:\nXX\nZZ", BELL),
        ("X checks\nXX\nZ checks\nZZ\nthat is all", BELL),
        ("[[2,0,2]]\n[1 1|0 0]\n[0 0|1 1]", BELL),
        ('x0,x1,z0,z1,note\n1,1,0,0,"50%, or #1"\n0,0,1,1,\n', BELL),
        ("check;x0;x1;z0;z1\nfirst;1;1;0;0\nsecond;0;0;1;1\n", BELL),
        ("generator,Comment\nXX,1\nZZ,the YY is implied\n", BELL),
        ("comment,generator\nfirst,XX\nthe YY is implied,ZZ\n", BELL),
        ("source,target,remark\n0,1,left\n0,2,2 of 2\n3,,alone\n", GRAPH),
        (MARKET + "2 4 4\n1 1 0.1000000E+01\n1 2 1\n2 3 1.\n2 4 10e-1\n", BELL),
        (MARKET + "2 4 4\n1 1 1\n1 2 1\n2 3 1\n2 4 1\n", BELL),
        (saved(np.save, BITS[:, :4] + 1j * BITS[:, 4:]), UNSIGNED),
        ("[(0, 1),\n (2, 0), (3,)]", GRAPH),
        ("\n".join(nx.generate_gml(PATH)), GRAPH),
        ("\n".join(nx.generate_graphml(PATH)), GRAPH),
        ("H[layer#1] 0 # a comment\nCX[{] 0 1", BELL),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_their_relatives(write, content, paulis):
    check(js.load(write("f", content)), paulis)


@pytest.mark.parametrize(
    "title",
    [
        "Exported on 01/10/2021 10:01",
        "n=4, k=0",
        "4 x 8 matrix",
        "In [1]: print(H)",
        "Table 1: XY model",
    ],
)
def test_titles_that_hold_numbers_or_pauli_letters_are_skipped(write, title):
    for text, paulis in [
        ("\n".join(PAULIS), PAULIS),
        (rows(" "), UNSIGNED),
        ("0 1\n0 2\n3", GRAPH),
    ]:
        check(js.load(write("f", f"{title}\n{text}")), paulis)


def test_a_matlab_file_that_crashes_scipy(write):
    content = bytearray(saved(scipy.io.savemat, {"H": np.ones((2, 4))}))
    # The type of the entries.
    content[176] = 0xFF
    with pytest.raises(js.InputError, match="SciPy cannot read it as a MATLAB file"):
        js.load(write("h.mat", bytes(content)))


def test_a_graph6_line_that_starts_like_a_fence(write):
    graphs = [nx.empty_graph(33) for _ in range(2)]
    graphs[1].add_edges_from([(0, 1), (2, 3), (0, 4), (1, 5)])
    lines = [nx.to_graph6_bytes(graph, header=False).decode() for graph in graphs]
    assert lines[1].startswith("```")
    for text in ("".join(lines), f"```\n{''.join(lines)}```\n"):
        found = js.load(write("graphs", text)).to_graph().adjacency
        np.testing.assert_array_equal(found, [nx.to_numpy_array(graph) for graph in graphs])


def test_destabilizers_that_could_be_a_state(write):
    with pytest.warns(js.InputWarning, match='could be the destabilizers.*"stabilizers"'):
        assert js.load(INPUTS / "destabilizers_first.txt").shape == (2,)
    # What jaxstab saved is never in doubt.
    js.save("both.txt", js.StabilizerState.from_paulis([["ZI", "IX"], BELL]))
    assert js.load("both.txt").shape == (2,)


def spreadsheet():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("[Content_Types].xml", "")
    return content.getvalue()


@pytest.mark.parametrize("purify", [False, True])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (INPUTS / "annotated_paulis.txt", "line 1: 'X X X X   first check of the code' could be a"),
        (INPUTS / "gf4_rows.txt", "line 2: '[w w w w]' could be a row"),
        (INPUTS / "full_tableau.txt", "2 destabilizers and 2 stabilizers"),
        (INPUTS / "interleaved.mtx", 'another of 2 with format="interleaved-check-matrix"'),
        (
            INPUTS / "supports.json",
            "JSON objects have no agreed keys, so load it with json, and use",
        ),
        (INPUTS / "no_version.qasm", "OpenQASM 3 is not read"),
        (INPUTS / "x_checks_only.txt", "half of a CSS code, such as the X checks, use load_css"),
        (INPUTS / "split_angle.qasm", "line 5: 'rz(0.785398)' is not a Clifford gate; transpiling"),
        (INPUTS / "tagged_t.stim", "the tag of S[T] names another gate"),
        (INPUTS / "tagged_rotation.stim", "the tag of I[R_Y(theta=0.5*pi)] names"),
        ("x0,x1,z0,z1\n", "there are no rows"),
        ("source,target\n", "there are no rows"),
        ("stabilizers\n", "there are no rows"),
        (MARKET + "2 4 4\n", "there are no rows"),
        ("ZZZZ\nthe other check is xxxx", "line 2: 'the other check is xxxx' could be a row"),
        ("X0 X1 is the first of them\nZ0 Z1", "line 1: 'X0 X1 is the first of them' could be"),
        ("XX: the first\nZZ", "line 1"),
        ("1 1 0 0 is the first of the two checks\n0 0 1 1", "line 1: '1 1 0 0 is"),
        ("w w W W\n0 0 1 1", "line 1: 'w w W W' could be a row"),
        ("[1 1|0 0]\nw w w w\n[0 0|1 1]", "line 2: 'w w w w' could be a row"),
        ("[1 1|0 0]\n-[0 0|1 1]", "line 2: '-[0 0|1 1]' could be a row"),
        ("0 1\n1 2\n2 3 is the last edge of all", "line 3: '2 3 is the last edge of all' could be"),
        ("0 1\n1 2\na b", "line 3: 'a b' could be a row"),
        ("0 2 1\n1\n2 3\n3", 'another of 4 with format="adjlist"'),
        ("0 2 1\n1\n2", 'format="adjlist"'),
        ("# x0 z0 x1 z1\n1 0 1 0\n0 1 0 1", 'format="interleaved-check-matrix"'),
        (rows(" ", bits=np.eye(4, dtype=int)), "2 destabilizers and 2 stabilizers"),
        ("XXI\n...\nIIZ", "line 2: generator 1, '...', has no Pauli letters"),
        ("\n".join(nx.generate_graphml(PATH)).replace("</graph>", "</graph><graph />"), "2 graphs"),
        ("graph [\n directed 1\n node [ id 0 ] ]", "undirected"),
        (str(stim.Tableau(2)), "A printed Stim tableau is not read"),
        ("graph G {\n 0 -- 1;\n}", "DOT is not read"),
        ("c a path\np edge 2 1\ne 1 2", "DIMACS is not read"),
        ("\n".join(nx.generate_pajek(nx.path_graph("ab"))), "Pajek is not read"),
        (pickle.dumps(BELL), "A pickle is not read"),
        (bz2.compress(b"XX\nZZ"), "Compression other than gzip is not read"),
        (spreadsheet(), "A spreadsheet is not read"),
    ],
    ids=lambda value: getattr(value, "name", ascii(value)[:30]),
)
def test_refusals(write, content, message, purify):
    path = content if isinstance(content, Path) else write("f", content)
    with pytest.raises(js.InputError, match=re.escape(message)) as refusal:
        js.load(path, purify=purify)
    assert "purify" not in str(refusal.value).replace(str(path), "")


@pytest.mark.parametrize(
    "text", ["Some title\nXXXX\nZZZZ", "Some title\n" + rows(" ", bits=BITS[:2])]
)
def test_skipped_lines_are_named_when_generators_fall_short(write, text):
    named = re.escape("Skipped as not data: line 1, 'Some title'")
    with pytest.raises(js.InputError, match=f"too few generators.*{named}"):
        js.load(write("f", text))
    with pytest.warns(js.InputWarning, match=f"2 short.*{named}"):
        assert js.load("f", purify=True).num_qubits == 6


def test_skipped_lines_are_named_for_a_code(write):
    path = write("h", "Some title\n1 1 1 1")
    with pytest.raises(js.InputError, match=r"2 logical qubits.*line 1, 'Some title'"):
        js.load_css(path, path)
    with pytest.warns(js.InputWarning, match="line 1, 'Some title'"):
        js.load_css(path, path, purify=True)
