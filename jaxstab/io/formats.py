"""Every format's reader, and which formats a file could be in."""

import re
from collections.abc import Callable
from functools import partial

from jaxstab.errors import InputError
from jaxstab.io import arrays, css_files, graph_files, matrices, qasm, stim_text
from jaxstab.io.source import Options, Source
from jaxstab.io.text import edges, paulis
from jaxstab.states.state import StabilizerState


def _read_code(source: Source, options: Options) -> StabilizerState:
    try:
        return css_files.read_checks([source], None, options.purify)
    except InputError as error:
        # Only load_css has an option for the logical state.
        advice = 'pass purify=True, or use load_css with logical="zero" or logical="plus"'
        raise type(error)(re.sub('pass logical="zero".*', advice, str(error))) from None


READERS: dict[str, Callable[[Source, Options], StabilizerState]] = {
    "paulis": paulis.read,
    "check-matrix": matrices.read_check_matrix,
    "signed-check-matrix": partial(matrices.read_check_matrix, signed=True),
    "interleaved-check-matrix": partial(matrices.read_check_matrix, interleaved=True),
    "css": _read_code,
    "adjacency": matrices.read_adjacency,
    "edges": edges.read,
    "adjlist": edges.read_neighbours,
    "graph6": graph_files.read_graph6,
    "gml": graph_files.read_gml,
    "graphml": graph_files.read_graphml,
    "stim": stim_text.read,
    "qasm": qasm.read,
}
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
    ("paulis", paulis.has_header),
    ("qasm", qasm.resembles),
    ("graphml", lambda source: re.match(r"\s*<", source.text) and "<graphml" in source.text),
    ("gml", lambda source: re.search(r"(?m)^\s*graph\s*\[\s*[a-z]+\s", source.text[:10_000])),
    ("stim", stim_text.resembles),
    ("graph6", graph_files.resembles_graph6),
    ("paulis", lambda source: paulis.resembles(source) and not _is_bare_header(source)),
]
# QDistRnd names the field, and writes the columns of each qubit side by side.
INTERLEAVED = re.compile(r"(?im)inter(leav|calat)|\bx_?([01])\W+z_?\2\W+x|^%.*\bfield\W+GF")


def candidates(source: Source) -> list[str]:
    """The formats that a file's name and content allow. Only bare numbers allow several."""
    is_text = matrices.is_plain_text(source)
    if is_text and source.suffix in SUFFIXES and not paulis.has_header(source):
        return [SUFFIXES[source.suffix]]
    if is_text and (named := next((name for name, sign in _SIGNS if sign(source)), None)):
        return [named]
    if matrices.holds_both_checks(source):
        return ["css"]

    graphs = ["edges"] * (is_text and edges.resembles(source))
    try:
        table = matrices.read_table(source)
    except InputError:
        return graphs or ["check-matrix"]
    *_, rows, columns = table.bits.shape
    if matrices.names_its_halves(table):
        return ["check-matrix"]
    return ["adjacency"] * (rows == columns) + ["check-matrix"] + graphs * (columns <= 3)


def rivals(source: Source, format: str) -> list[str]:
    """Formats that are never taken unasked, but that the file hints at, in place of this one."""
    if format == "edges" and source.suffix not in SUFFIXES and edges.resembles_neighbours(source):
        return ["adjlist"]
    is_text = format == "check-matrix" and not arrays.is_binary(source)
    return (
        ["interleaved-check-matrix"] if is_text and INTERLEAVED.search(source.text[:10_000]) else []
    )


def _is_bare_header(source: Source) -> bool:
    """As sparse strings, x0,z0 would anticommute, so they can only be the names of columns."""
    text = source.lines[0].text.lower().replace("_", "")
    names = {
        cell.strip('" ') for cell in re.split("[,;\t]" if re.search("[,;\t]", text) else " ", text)
    }
    return len(source.lines) == 1 and ({"x0", "z0"} <= names or {"x1", "z1"} <= names)
