"""Formats that jaxstab does not read. Each is refused by name, with a way to bring it in."""

import re

from jaxstab.io.arrays import is_binary
from jaxstab.io.source import Source, without_comment

_GRAPH = "read it with NetworkX, and use StabilizerState.from_graph"
_TABLE = "save the matrix as CSV or .npy"
_BY_FIRST_BYTES = [
    (rb"\x80[\x02-\x05]", "A pickle", "unpickle it yourself, if you trust it"),
    (rb"MATLAB 7\.3", "MATLAB 7.3", "save it with -v7"),
    (rb"\x89HDF", "HDF5", _TABLE),
    (rb"PAR1", "Parquet", _TABLE),
    (
        rb"\xd0\xcf\x11\xe0|PK\x03\x04.{26}(\[Content|mimetype|_rels|docProps|xl/)",
        "A spreadsheet",
        _TABLE,
    ),
    (rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "Compression other than gzip", "decompress it"),
    (rb"QISKIT[\x00-\x1f]", "QPY", "load it with qiskit.qpy, and use StabilizerState.from_qiskit"),
    (rb"%PDF-", "PDF", "copy the generators to a text file"),
]
_BY_TEXT = [
    (
        r"""^\s*(OPENQASM\s+3|include\s+"stdgates.inc"|qubit\s*(\[[0-9]+\]\s*|\s)\w+\s*;)""",
        "OpenQASM 3",
        "load it with qiskit.qasm3, which needs the package qiskit-qasm3-import, and use "
        "StabilizerState.from_qiskit",
    ),
    (
        r"""\A[\[\s]*\{\s*["'][^"'\n]*["']\s*:""",
        "A JSON object",
        "JSON objects have no agreed keys, so load it with json, and use StabilizerState.from_css, "
        "from_paulis or from_graph",
    ),
    (r"\A(strict\s+)?(di)?graph\b[^\n\[]*\{", "DOT", _GRAPH),
    (r"\A(?i:\*vertices|\*network)\b", "Pajek", _GRAPH),
    (r"<gexf\b", "GEXF", _GRAPH),
    (r"\ALEDA\.GRAPH", "LEDA", _GRAPH),
    (r"^p (edge|col|tw) [0-9]", "DIMACS", "keep only the two numbers of each edge"),
    (r"\A(>>digraph6<<|&[?-~]+$)", "digraph6", "a graph state needs an undirected graph"),
    (r"\A\+-(xz-)+|\Astim\.Tableau\b", "A printed Stim tableau", "print its to_stabilizers()"),
    (r"^error\([0-9.e-]+\) [DL][0-9]", "A detector error model", "pass the circuit"),
    (r"\ASparsePauliOp\(", "A sum of Pauli strings", "print its paulis"),
]


def refuse_unread_formats(source: Source) -> None:
    found = [
        entry[1:] for entry in _BY_FIRST_BYTES if re.match(entry[0], source.content, re.DOTALL)
    ]
    if not (found or is_binary(source)):
        lines = map(without_comment, source.text[:100_000].split("\n"))
        start = "\n".join(line[:200] for line in lines if line)
        found = [entry[1:] for entry in _BY_TEXT if re.search(entry[0], start, re.MULTILINE)]
    for name, advice in found[:1]:
        raise source.error(f"{name} is not read; {advice}")
