"""Every format's reader, and which formats a file could be in."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from jaxstab.errors import InputError, option
from jaxstab.io import arrays, css_files, graph_files, matrices
from jaxstab.io.rows import Table
from jaxstab.io.source import Options, Source
from jaxstab.io.text import circuits, edges, paulis, saved
from jaxstab.states.base import State

READERS: dict[str, Callable[[Source, Options], State]] = {
    "paulis": paulis.read,
    "check-matrix": matrices.read_check_matrix,
    "signed-check-matrix": partial(matrices.read_check_matrix, signed=True),
    "interleaved-check-matrix": partial(matrices.read_check_matrix, interleaved=True),
    "gf4": matrices.read_gf4,
    "css": css_files.read,
    "adjacency": matrices.read_adjacency,
    "edges": edges.read,
    "adjlist": edges.read_neighbours,
    "graph6": graph_files.read_graph6,
    "gml": graph_files.read_gml,
    "graphml": graph_files.read_graphml,
    "stim": circuits.read_stim,
    "qasm": circuits.read_qasm,
    "mixed": saved.read_mixed,
    "qudits": saved.read_qudits,
}
_ONLY_QUBITS = ("paulis", "gf4", "stim", "qasm", "mixed")
SUFFIXES = {
    **{
        f".{name}": name
        for name in ("paulis", "edges", "adjlist", "gml", "graphml", "stim", "qasm")
    },
    **dict.fromkeys([".g6", ".graph6", ".s6", ".sparse6"], "graph6"),
    ".edgelist": "edges",
}
# Text with one of these signs is in that format, whatever else it could be.
_SIGNS: list[tuple[str, Callable[[Source], object]]] = [
    ("qasm", circuits.resembles_qasm),
    ("graphml", lambda source: re.match(r"\s*<", source.text) and "<graphml" in source.text),
    ("gml", lambda source: re.search(r"(?m)^\s*graph\s*\[\s*[a-z]+\s", source.text[:10_000])),
    ("stim", circuits.resembles_stim),
    ("graph6", graph_files.resembles_graph6),
    ("paulis", lambda source: paulis.resembles(source) and not _is_bare_header(source)),
]
# QDistRnd names the field, and writes the columns of each qubit side by side.
_INTERLEAVED = re.compile(r"(?im)inter(leav|calat)|\bx_?([01])\W+z_?\2\W+x|^%.*\bfield\W+GF")


def candidates(source: Source, d: int | None) -> list[str]:
    """The formats that a file's name and content allow. Only bare numbers allow several."""
    is_text = matrices.is_plain_text(source)
    if is_text and (named := _named_format(source)):
        return [named]
    if matrices.holds_both_checks(source):
        return ["css"]

    could_be_edges = is_text and edges.resembles(source)
    try:
        table = matrices.read_table(source, d)
    except InputError:
        return ["edges"] if could_be_edges else ["check-matrix"]
    if matrices.names_its_halves(table):
        return ["check-matrix"]
    if could_be_edges and {"source", "target"} <= set(table.names):
        return ["edges"]

    *_, rows, columns = table.entries.shape
    found = ["check-matrix"]
    if rows == columns or (table.may_have_header and rows == columns + 1):
        found.insert(0, "adjacency")
    if could_be_edges and columns <= 3:
        found.append("edges")
    if d == 4:
        _ask_about_omega(source, table)
    return found


def check_dimension(source: Source, format: str, d: int | None) -> None:
    """Refuse a dimension for a format that holds only qubits. GF(4) has one of its own."""
    if d is not None and format in _ONLY_QUBITS and (format, d) != ("gf4", 4):
        others = ", ".join(name for name in READERS if name not in _ONLY_QUBITS)
        raise source.error(f"a file of qudits is one of {others}, and not {format}")


def rivals(source: Source, format: str) -> dict[str, str]:
    """Formats that are never taken unasked, but that the file hints at, each with its hint."""
    if format == "edges" and source.suffix not in SUFFIXES and edges.resembles_neighbours(source):
        return {"adjlist": "a third number may be a neighbour, and not a weight"}
    is_text = not arrays.is_binary(source)
    if format == "check-matrix" and is_text and _INTERLEAVED.search(source.text[:10_000]):
        return {"interleaved-check-matrix": "its comments hint at interleaved columns"}
    return {}


def _named_format(source: Source) -> str | None:
    """The format that a text file shows by a header of `save`, by its suffix, or by its words."""
    if named := saved.format_of(source):
        return named
    if source.suffix in SUFFIXES:
        return SUFFIXES[source.suffix]
    return next((name for name, sign in _SIGNS if sign(source)), None)


def _ask_about_omega(source: Source, table: Table) -> None:
    """Tables of codes write a graph state of qubits as Γ + ωI, which is also a matrix modulo 4."""
    entries = table.entries
    is_symmetric = np.array_equal(entries, entries.swapaxes(-1, -2))
    if is_symmetric and np.isin(entries.diagonal(axis1=-2, axis2=-1), (2, 3)).any():
        raise source.error(
            f"its diagonal could be gates on qudits, with {option('format', 'adjacency')}, or ω in "
            f"a code on qubits over GF(4), with {option('format', 'gf4')}; say which"
        )


def _is_bare_header(source: Source) -> bool:
    """As sparse strings, x0,z0 would anticommute, so they can only be the names of columns."""
    text = source.lines[0].text.lower().replace("_", "")
    names = {
        cell.strip('" ') for cell in re.split("[,;\t]" if re.search("[,;\t]", text) else " ", text)
    }
    return len(source.lines) == 1 and ({"x0", "z0"} <= names or {"x1", "z1"} <= names)
