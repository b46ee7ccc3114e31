import gzip
import re

import numpy as np
import pytest

import jaxstab as js
from tests.io import samples
from tests.io.samples import ADJACENCY, BITS, GRAPH, PAULIS, UNSIGNED, rows, saved

CASES = [
    pytest.param(text, expected, id=f"{kind}: {name}")
    for kind, texts, expected in [
        ("paulis", samples.PAULI_TEXTS, PAULIS),
        ("matrix", samples.MATRIX_TEXTS, UNSIGNED),
        ("graph", samples.GRAPH_TEXTS, GRAPH),
    ]
    for name, text in texts.items()
]


@pytest.mark.parametrize(("text", "expected"), CASES)
def test_every_spelling_in_every_encoding(write, text, expected):
    windows = text.replace("\n", " \r\n")
    for content in [
        text,
        text.replace("\n", "\r"),
        gzip.compress(text.encode()),
        *(windows.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
    ]:
        assert js.load(write("state.txt", content)).to_paulis() == expected


SIGNED = np.c_[BITS, [1, 0, 0, 0]]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("# \xe9tat\nXX\n\u2013ZZ".encode("cp1252"), {}, ["+XX", "-ZZ"]),
        (saved(np.save, BITS.astype(float)), {}, UNSIGNED),
        (saved(np.save, np.stack([BITS, BITS])), {}, [UNSIGNED] * 2),
        (saved(np.savez, ADJACENCY), {}, GRAPH),
        (rows(" ", bits=SIGNED), {"format": "signed-check-matrix"}, PAULIS),
        ("r x0 x1 x2 x3 z0 z1 z2 z3\n" + rows(" ", bits=np.roll(SIGNED, 1, 1)), {}, PAULIS),
        ("11|00|0\n00|11|1", {}, ["+XX", "-ZZ"]),
        ("X1 X2\n-Z1 Z2", {"first_index": 1}, ["+XX", "-ZZ"]),
        ("1 2\n1 3", {"first_index": 1, "num_qubits": 4}, GRAPH),
        ("4 2\n0 1\n0 2", {"num_qubits": 4}, GRAPH),
        ("0 1", {"format": "edges"}, ["+XZ", "+ZX"]),
        ("0 1\n1 0", {}, ["+XZ", "+ZX"]),
        ("XX ZZ\nXX ZZ", {"num_qubits": 2}, ["+XX", "+ZZ"]),
        ("XX\nZZ\n---\nXX\n-ZZ\nYY\n", {}, [["+XX", "+ZZ"], ["+XX", "-ZZ"]]),
        ("Co\nC?\n", {}, [GRAPH, ["+XIII", "+IXII", "+IIXI", "+IIIX"]]),
    ],
)
def test_options_batches_and_arrays(write, content, options, expected):
    assert js.load(write("state", content), **options).to_paulis() == expected


def test_purifying_keeps_a_qubit_that_is_never_mentioned(write):
    state = js.load(write("code.txt", "Z0"), num_qubits=2, purify=True)
    assert js.entropy(state, [[0], [1]]).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# two\nYY\n\nYX", "f, lines 2, 4: generators 0 (+YY) and 1 (+YX) anticommute"),
        ("XX\nZZ\nYY", "f, lines 1, 2, 3: generators 0 (+XX), 1 (+ZZ) and 2 (+YY) contradict"),
        ("XX\nZZ\n---\nYY\nYX", "f, lines 4, 5: generators 0 (+YY) and 1 (+YX) anticommute"),
        ("XX\nZZ\n\nYY\nYX", "put a line of --- between them"),
        ("XX\niZZ", "f, line 2: generator 1, 'iZZ', is not Hermitian"),
        ("XO\nXX\nZZ", "f, line 1: generator 0, 'XO', has 'O'"),
        ("XX\nZZZ", "f, line 2: generator 1, 'ZZZ', has length 3"),
        ("ZZI\nIZZ\nZIZ", "purify=True"),
        ("X0 X1\nZ1 Z1", "line 2: 'Z1 Z1' has two letters for one qubit"),
        ("X0 X1\nZZ", "line 2: 'ZZ' is not a sparse"),
        ("X1 X2\nZ1 Z2", "pass first_index=1 or first_index=0"),
        ("XX ZZ\nXX ZZ", "could be 2 strings or one; pass num_qubits=2 or num_qubits=4"),
        ("title\n1 1 0 0\n0 0 1 0", "lines 2, 3: generators 0 (+XX) and 1 (+ZI) anticommute"),
        ("1 1 0 0\n0 0 1", "line 2: this row has 3 entries, but the first has 4"),
        ("1 1 0 0\n0 0 1 1\n1 l 1 1", "line 3: 'l' is not a number"),
        ("1 1 0 0\nsee above\n0 0 1 1", "line 2: 'see' is not a number"),
        ("1 1 0 0\n0 0 2 2", "line 2: it has an entry 2, as a matrix over GF(3) or GF(4)"),
        ("1 1 0 0\n0 0 1 0.5", "line 2: it has an entry 0.5"),
        (np.array2string(np.eye(50, 100)), "'...' is not a number"),
        (rows(" ", bits=SIGNED), 'format="signed-check-matrix"'),
        ("1|1 0 0\n0|0 1 1", "bars divide it as (1, 3)"),
        ("0 1 0 0\n1 0 0 0\n0 0 0 1\n0 1 1 0", "lines 4, 2: adjacency is not symmetric"),
        ("0 1", 'with format="check-matrix", and another of 2 with format="edges"'),
        ("1 2\n2 3", "pass first_index=1 or first_index=0"),
        ("4 2\n0 1\n0 2", "line 1: this could be part of the graph, or a count"),
        ("0 1\n2 2", "line 2: the graph has a loop at vertex 2"),
        ("0 1 1\n0 2 0.5", "line 2: '0 2 0.5' is not two numbered vertices"),
        (">>graph6<<Co\nC", "line 2: 'C' is not graph6"),
        ("Co\nBo", "line 2: a batch needs graphs of one size"),
        ("source,target\nNaN,1\n0,2", "line 2: 'NaN,1' is not two numbered vertices"),
        ("0,2\n2,3\nl,4", "line 3: 'l,4' is not two numbered vertices"),
        ("source,target\n,1\n0,2", "line 2: a cell is empty"),
        ("1,1,,\n,,1,1", "line 2: a cell is empty"),
        ("X,X,\n,Z,Z", "line 2: a cell is empty"),
        ("0,2\n#DIV/0!,1\n", "line 2: a cell holds the spreadsheet error #DIV/0!"),
        ("0\n1\n2", "it holds no edge"),
        ("# nothing\n", "f: it holds no data"),
        ("Dear reader", "line 1: 'Dear reader' begins no format"),
        (b"\x89PNG\0\0", "neither text nor"),
        (gzip.compress(b"XX\nZZ", mtime=0)[:-4], "cannot read f"),
        (saved(np.save, np.array([{}])), "pickled objects, which are never loaded"),
        (saved(np.savez, x=BITS, z=BITS), "several arrays (x, z)"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_refusals_name_the_cause_and_the_line(write, content, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        js.load(write("f", content))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"path": "missing"}, "cannot read missing: No such file"),
        ({"path": "."}, "Is a directory"),
        ({"path": 3}, "the path of a file"),
        ({"path": "f", "format": "pickle"}, "unknown format 'pickle'"),
        ({"path": "f", "num_qubits": 3}, "it has 2 qubits, not num_qubits=3"),
    ],
)
def test_bad_arguments(write, arguments, message):
    write("f", "XX\nZZ")
    with pytest.raises(js.InputError, match=message):
        js.load(**arguments)
