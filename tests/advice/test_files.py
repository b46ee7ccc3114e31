"""Advice on files, in Python and in the command."""

import bz2
import io
import json
import pickle
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit import quantum_info as qi
from scipy.io import savemat

import jaxstab as js
from jaxstab import MixedState, StabilizerState
from jaxstab.ensembles.saving import storage
from jaxstab.qudits import QuditState
from tests.advice.refusing import BELL, GHZ, refuses
from tests.advice.test_options import INPUTS
from tests.ensembles import made_up

state_of = StabilizerState.from_paulis
EDGE, STAR = state_of(["XZ", "ZX"]), state_of(["XZZ", "ZXI", "ZIX"])
CHECKS = np.array([[1, 1, 0, 0], [0, 0, 1, 1]])


@pytest.fixture
def read(write):
    return lambda content, **options: js.load(write("f", content), **options)


def written(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def test_text_with_two_meanings(read):
    refuses(lambda: read("1 2\n1 3"), "pass first_index=1 or first_index=0")
    assert read("1 2\n1 3", first_index=1) == STAR
    refuses(lambda: read("XX ZZ\nXX ZZ"), "pass num_qubits=2 or ")
    assert read("XX ZZ\nXX ZZ", num_qubits=2) == BELL
    refuses(lambda: read("0 1"), "pass one of those")
    assert (read("0 1", format="edges"), read("0 1", format="check-matrix")) == (
        EDGE,
        state_of(["Z"]),
    )
    with_omega = "2 1 1\n1 2 0\n1 0 2"
    refuses(lambda: read(with_omega, dimension=4), "say which")
    assert js.entropy(read(with_omega, format="gf4"), [[0], [1]]).tolist() == [1, 1]
    refuses(lambda: read("XX\nZZ", format="strings"), "choose from", "paulis")
    assert read("XX\nZZ", format="paulis") == BELL


def test_edits_to_lists_of_strings(read):
    refuses(
        lambda: read("XX\nZZ\nXZ\nZX\nYY"),
        "if these are several states, put a line of --- between them",
    )
    assert list(read("XX\nZZ\n---\nXZ\nZX\nYY")) == [BELL, EDGE]
    refuses(lambda: read("XX\nZZ is the second"), "correct it, and put # before any remark")
    assert read("XX\nZZ # is the second") == BELL
    refuses(lambda: read("ZI\nIX\nXX\nZZ"), "keep only the stabilizers, which Stim")
    assert read("XX\nZZ") == BELL
    refuses(lambda: read("ZI\nIX\n---\nXX\nZZ"), "if so, put the lines", error=js.InputWarning)
    assert read("destabilizers\nZI\nIX\n---\nstabilizers\nXX\nZZ") == BELL


def test_edits_to_lists_of_edges(read):
    refuses(
        lambda: read("3 2\n1 2\n1 3"),
        "for the first, move the line down, and for the second, ",
        "delete the line and pass num_qubits=3 with first_index=1",
    )
    assert read("1 2\n1 3", num_qubits=3, first_index=1) == STAR
    assert read("1 2\n3 2\n1 3", first_index=1) == state_of(["XZZ", "ZXZ", "ZZX"])
    refuses(
        lambda: read("0 1 1\n0 1 1\n1 2 1", dimension=3, format="edges"),
        "list it once, with its whole weight",
    )
    weights = [[0, 2, 0], [2, 0, 1], [0, 1, 0]]
    assert read("0 1 2\n1 2 1", dimension=3, format="edges") == QuditState.from_graph(weights, 3)


def test_edits_to_matrices(read, write):
    pair = QuditState.from_check_matrix([[1, 1], [0, 0]], [[0, 0], [1, 2]], 3)
    refuses(lambda: read("# over GF(3)\n1 1|0 0\n0 0|1 2", dimension=5), "pass dimension=3")
    assert read("# over GF(3)\n1 1|0 0\n0 0|1 2", dimension=3) == pair

    def code(text):
        return js.load_css(write("h", text), dimension=3)

    refuses(
        lambda: code("0,1,2\n1,1,1"),
        "for a row, move the line down, and for a header, put # before it",
    )
    assert code("1,1,1\n0,1,2") == QuditState.from_css([[0, 1, 2], [1, 1, 1]], 3)
    refuses(lambda: code("100 100 101"), "if it is one entry, reduce it modulo 3")
    assert code("1 1 2") == QuditState.from_css([[1, 1, 2]], 3)
    assert code("# 0,1,2\n1,1,1") == QuditState.from_css([[1, 1, 1]], 3)


def test_codes(read, write):
    refuses(
        lambda: js.load_css(INPUTS / "supports_hx.txt"), "if each row lists the qubits of a check"
    )
    rows = [[1, 1, 1, 1, 0, 0], [0, 0, 1, 1, 1, 1]]
    assert js.load_css(write("h", "111100\n001111")) == StabilizerState.from_css(rows)

    refuses(
        lambda: js.load_css(write("h", "# Hx\n1 1 1\n# Hz\n1 1 0\n0 1 1")),
        "save Hx and Hz in a file each",
    )
    over_gf3 = "3 1 3\n1 3\n1 1 1\n3\n1 1\n1 1\n1 1\n1 1 2 1 3 1"
    refuses(
        lambda: js.load_css(write("h.alist", over_gf3), dimension=3),
        "so save the matrix as CSV or .npy",
    )
    assert js.load_css(write("h.csv", "1,1,1"), dimension=3) == QuditState.from_css([[1, 1, 1]], 3)
    assert js.load_css(write("x", "1 1 1"), write("z", "1 1 0\n0 1 1")) == GHZ

    both = written(np.savez, hx=[[1, 1, 1, 1]], hz=[[1, 1, 1, 1]])
    refuses(
        lambda: read(both),
        'pass purify=True, or use load_css with logical="zero" or logical="plus"',
    )
    assert js.entropy(read(both, purify=True), range(4)) == 2
    assert js.load_css("f", logical="zero") == js.models.ghz(4).state


def test_files_with_several_things(read, write):
    x, z = [[1, 1, 1]], [[1, 1, 0], [0, 1, 1]]
    refuses(
        lambda: read(written(np.savez, first=x, second=z)),
        "save one to a file, or name a code's two Hx and Hz",
    )
    assert read(written(np.savez, Hx=x, Hz=z)) == GHZ
    refuses(
        lambda: read(written(savemat, {"code": {"Hx": x, "Hz": z}})),
        "save its matrices on their own",
    )
    assert read(written(savemat, {"Hx": x, "Hz": z})) == GHZ

    adjacency = np.array([[0, 1], [1, 0]])
    refuses(lambda: read(written(np.save, adjacency.astype(object))), "save a plain array")
    assert read(written(np.save, adjacency)) == EDGE
    graph = "\n".join(nx.generate_graphml(nx.path_graph(2)))
    refuses(
        lambda: read(graph.replace("</graph>", "</graph><graph />")), "graphs; save one to a file"
    )
    assert read(graph) == EDGE


def test_saving(write, lower):
    refuses(lambda: js.save(write("s.npy", ""), BELL), "use .txt")
    js.save("s.txt", js.stack([BELL] * 100))
    lower(FILE_BYTES=100)
    refuses(lambda: js.load("s.txt"), "split it, or build the states from arrays")
    js.save("s.txt", BELL)
    assert js.load("s.txt") == BELL

    js.save("s.txt", mixed := MixedState.from_paulis(["ZZ"]))
    refuses(lambda: js.load("s.txt", purify=True), "leave out the argument purify")
    assert js.load("s.txt") == mixed


def test_formats_that_another_library_reads(read):
    content = "\n".join(nx.generate_gexf(nx.path_graph(2)))
    refuses(lambda: read(content), "read it with NetworkX, and use StabilizerState.from_graph")
    assert StabilizerState.from_graph(nx.read_gexf("f")) == EDGE

    (circuit := QuantumCircuit(2)).h(0)
    circuit.cx(0, 1)
    content = written(lambda file: qpy.dump(circuit, file))
    refuses(lambda: read(content), "load it with qiskit.qpy, and use StabilizerState.from_qiskit")
    assert StabilizerState.from_qiskit(qpy.load(io.BytesIO(content))[0]) == BELL

    content = qasm3.dumps(circuit)
    refuses(lambda: read(content), "load it with qiskit.qasm3, which needs the package")
    assert StabilizerState.from_qiskit(qasm3.loads(content)) == BELL

    content = json.dumps({"generators": ["XX", "ZZ"]})
    refuses(lambda: read(content), "JSON objects have no agreed keys, so load it with json")
    assert state_of(json.loads(content)["generators"]) == BELL
    refuses(lambda: read(pickle.dumps(BELL)), "unpickle it yourself, if you trust it")
    assert pickle.loads(pickle.dumps(BELL)) == BELL


def test_formats_that_must_be_written_anew(read):
    adjacency = np.array([[0, 1], [1, 0]])
    refuses(lambda: read(b"PAR1\0"), "save the matrix as CSV or .npy")
    refuses(lambda: read(b"MATLAB 7.3 MAT-file\0"), "save it with -v7")
    compressed = written(savemat, {"a": adjacency}, do_compression=True)
    assert read("0,1\n1,0") == read(written(np.save, adjacency)) == read(compressed) == EDGE
    refuses(lambda: read("p edge 3 2\ne 1 2\ne 1 3"), "keep only the two numbers of each edge")
    assert read("1 2\n1 3", first_index=1) == STAR
    refuses(lambda: read(bz2.compress(b"XX\nZZ")), "decompress it")
    refuses(lambda: read(b"%PDF-1.7\n"), "copy the generators to a text file")
    assert read("XX\nZZ") == BELL


def test_printed_objects(read):
    circuit = stim.Circuit("H 0\nCX 0 1")
    tableau, terms = circuit.to_tableau(), qi.SparsePauliOp(["XX", "ZZ"])
    refuses(lambda: read(str(tableau)), "print its to_stabilizers()")
    refuses(lambda: read(str(terms)), "print its paulis")
    refuses(lambda: read("error(0.1) D0 L0"), "pass the circuit")
    assert (
        read(str(tableau.to_stabilizers())) == read(str(terms.paulis)) == read(str(circuit)) == BELL
    )


@pytest.fixture
def refuses_command(command):
    def run(line, *advice):
        error = command(line, status=2).err
        assert [words for words in advice if words not in error] == [], error

    return run


def test_the_command(command, refuses_command, write):
    def entropy(words):
        return command(f"evaluate {words} --measure entropy").out.split()[-1]

    path, checks = write("bell.txt", "XX\nZZ"), write("h.txt", "1 1|0 0\n0 0|1 1")
    refuses_command(f"evaluate {path}", "pass --measure, --cycles or --decompose, or --extract")
    refuses_command("evaluate --measure entropy", "give the states in one way")
    refuses_command(f"evaluate {path} --party 0 --measure entropy", "add --party rest")
    assert entropy(f"{path} --party 0 --party rest") == "1"
    refuses_command(
        f"evaluate --css {checks} --dimension 2 --parties 2 --measure entropy", "give it as FILE"
    )
    assert entropy(f"{checks} --dimension 2 --parties 2") == "1"
    refuses_command(
        f"evaluate {write('x.txt', '11111')} --parties 2 --measure entropy", "use --css"
    )
    assert entropy("--css x.txt --parties 2") == "1"

    ghz = "evaluate --model ghz:3 --parties 3"
    refuses_command(
        f"{ghz} --decompose --measure ghz", "run it without --measure, --cycles and --method"
    )
    assert re.search(r" 1 +3 +GHZ ABC\n", command(f"{ghz} --decompose").out)


def test_extracting_with_the_command(command, refuses_command, write):
    bell, pair = "evaluate --parties 2", "Bell AB"
    js.save("both.txt", js.stack([BELL, BELL]))
    js.save("mixed.txt", js.MixedState.from_paulis(["XX", "ZZ"]))
    write("bell.txt", "XX\nZZ")
    refuses_command(f"{bell} bell.txt --extract g.stim --decompose", "leave --decompose out")
    refuses_command(f"{bell} bell.txt --extract ./bell.txt", "name another file for the gates")
    for several in ("both.txt", "bell.txt bell.txt"):
        refuses_command(
            f"{bell} {several} --extract g.stim",
            "give each in a file and a command of its own, or count pieces with --decompose",
        )
        assert command(f"{bell} {several} --decompose").out.count(pair) == 2
    for other in ("mixed.txt", f"--css {write('x.txt', '1 1')} --dimension 3"):
        refuses_command(f"{bell} {other} --extract g.stim", "use --decompose, which counts")
        assert pair in command(f"{bell} {other} --decompose").out
    assert not Path("g.stim").exists()
    assert pair in command(f"{bell} bell.txt --extract g.stim").out


def test_a_collapse_in_csv(command, refuses_command, tmp_path, rng):
    results = made_up.scaling(rng, 0.16, 1.3)
    storage.write(tmp_path / "run.npz", results)
    line = f"report {tmp_path} --collapse m --format"
    refuses_command(f"{line} csv", "use --format json, or the table")
    assert re.search(r'"critical": 0\.1[56]', command(f"{line} json").out)
