"""A graph as lines of numbered vertices: an edge on each, or a vertex and its neighbours."""

import re
from typing import NamedTuple

import numpy as np

from jaxstab.base.checks import check_bit_matrix, first_index, quote
from jaxstab.errors import option
from jaxstab.io.fields import check_fields
from jaxstab.io.rows import bits_at, state_of_graph
from jaxstab.io.source import (
    Line,
    Options,
    Source,
    UndecidedError,
    require_first_index,
    require_same_cells,
)
from jaxstab.io.text import remarks
from jaxstab.io.text.entries import integer, tokens, whole_number
from jaxstab.io.text.numbers import data_lines, has_shape_of_row, is_prose
from jaxstab.states.base import State
from jaxstab.states.qudits.validation import check_qudit_states

_COUNTED = "(vertices|nodes|qubits|edges|sites)"
_COUNT = re.compile(rf"(?i)(?<![0-9])[0-9]++\W+{_COUNTED}\b|{_COUNTED} *[:=] *[0-9]+")
# A number that is no part of a name, a date or a time; or one damaged character.
_VERTEX = r"([0-9]+(?![-.:/]?\w)|([\w?]|n/a)$)"
_VERTEX_BELOW = re.compile(r": *([0-9]{1,3}(?![-.:/]?\w)|[\w?]$)")
_GROUP = r"[\[(][^\[\]()]*[\])]"

# NetworkX writes each edge's attributes after it.
_ATTRIBUTES = re.compile(r"(?<=[0-9])[ ,;\t]+\"?\{.*\}\"?$")
_WEIGHT = re.compile(r"""["']weight["']: *(?:np\.\w+\()?([^,)}]*)""")
# Names in a header that show the third of three columns to be a vertex.
_NOT_WEIGHT_LAST = re.compile(r'(?i)^\W*(weight|w|index|id)\b|^"*[,;]|\b(target|to|v|j|dst)\W*$')


class _Row(NamedTuple):
    """One vertex, or the two ends of an edge; and the line that says so."""

    ends: list[int]
    line: int
    # None if the line gives none.
    weight: int | None = None


def resembles(source: Source) -> bool:
    lines = [line for line in remarks.without_remark_columns(source) if not is_prose(line.text)]
    rows = [_words(line) for line in _split_pairs(lines[:100])]
    # Lines such as 1021 are likelier to be digits that ran together than vertices without edges.
    are_digits = len(lines) <= 100 and all(len(row) == 1 and len(row[0]) > 2 for row in rows)
    return bool(lines) and all(len(row) <= 3 for row in rows) and not are_digits


def resembles_neighbours(source: Source) -> bool:
    """Whether a third number is unlikely to be a weight, since other edges have none.

    So it is, too, if every vertex begins one line, and some stand alone.
    """
    rows = [_words(line) for line in source.lines if not is_prose(line.text)]
    lengths, heads = set(map(len, rows)), sorted(row[0] for row in rows if row)
    each_begins_one = heads == sorted({word for row in rows for word in row})
    return 3 in lengths and (2 in lengths or (1 in lengths and each_begins_one))


def read(source: Source, options: Options) -> State:
    lines, header = _lines(source, options.dimension)
    rows = [_read_edge(source, line, options.dimension) for line in lines]
    rows = _without_counts(source, [row for row in rows if row.ends], options)
    if options.dimension is not None:
        _check_weights(source, rows, header)
        _check_repeats(source, rows)
    return _graph(source, rows, options)


def read_neighbours(source: Source, options: Options) -> State:
    rows: list[_Row] = []
    for line in _lines(source, options.dimension)[0]:
        numbers = [whole_number(word.rstrip(":")) for word in tokens(line.text)]
        if None in numbers or len(set(numbers)) < len(numbers):
            message = f"{quote(line.text)} is not a numbered vertex and its different neighbours"
            raise source.error(message, line.number)
        vertices = [number or 0 for number in numbers]
        rows += [_Row([*vertices[:1], other], line.number) for other in vertices[1:]]
        rows += [_Row([vertex], line.number) for vertex in vertices[:1]]
    if not rows:
        raise source.error("it holds no vertex")
    if options.dimension is not None:
        _check_repeats(source, rows)
    return _graph(source, rows, options)


def _read_edge(source: Source, line: Line, d: int | None) -> _Row:
    words = _words(line)
    ends, rest = [whole_number(word) for word in words[:2]], words[2:]
    if d is None:
        has_weight_of_one = [whole_number(word) for word in rest] in ([], [1])
        if None in ends or not has_weight_of_one:
            raise source.error(
                f"{quote(line.text)} is not two numbered vertices, with a weight of 1 if any",
                line.number,
            )
        return _Row([end or 0 for end in ends], line.number)

    if attributes := _ATTRIBUTES.search(line.text):
        rest += _WEIGHT.findall(attributes[0]) or ["1"]
    if None in ends or len(rest) > 1:
        message = f"{quote(line.text)} is not two numbered vertices, and perhaps a weight"
        raise source.error(message, line.number)
    weight = integer(source, line, rest[0].strip(), d) % d if rest else None
    return _Row([end or 0 for end in ends], line.number, weight)


def _check_weights(source: Source, rows: list[_Row], header: Line | None) -> None:
    """Every edge has a weight or none has, and a header must not put the weights elsewhere."""
    edges = [row for row in rows if len(row.ends) == 2]
    sizes = [2 if row.weight is None else 3 for row in edges]
    for row, size in zip(edges, sizes, strict=True):
        if size != sizes[0]:
            raise source.error(f"it has {size} entries, not {sizes[0]} as above", row.line)
    if header is None or 3 not in sizes:
        return
    names_three_columns = len(re.split(r" *[,;] *|\s+", header.text)) == 3
    has_attributes = "{" in source.text
    if names_three_columns and not has_attributes and _NOT_WEIGHT_LAST.search(header.text):
        raise source.error("the columns must be two vertices, and then a weight", header.number)


def _check_repeats(source: Source, rows: list[_Row]) -> None:
    """An edge may be listed from both ends. Any other repeat could be a parallel edge."""
    weights: dict[tuple[int, ...], int | None] = {}
    for ends, line, weight in (row for row in rows if len(row.ends) == 2):
        edge = tuple(ends)
        if weights.get(edge[::-1], weight) != weight:
            raise source.error("this edge is listed before, with another weight", line)
        if edge in weights:
            raise source.error(
                "this edge is listed before, so it could be one edge or parallel edges that add "
                "up; list it once, with its whole weight",
                line,
            )
        weights[edge] = weight
    from_both_ends = [edge for edge in weights if edge[::-1] in weights]
    if 0 < len(from_both_ends) < len(weights):
        source.notes.append(
            f"only some edges, such as {from_both_ends[0]}, are listed from both ends; each is "
            "read as one edge, and not as parallel edges that add up"
        )


def _graph(source: Source, rows: list[_Row], options: Options) -> State:
    lowest, line = min((min(row.ends), row.line) for row in rows)
    first = require_first_index(source, lowest, line, options)
    last, line = max((max(row.ends), row.line) for row in rows)
    size = options.num_qubits or last + 1 - first
    if last - first >= size:
        raise source.error(
            f"there is no vertex {last}, with {option('num_qubits', size)}: the graph needs more, "
            f"since it has {last + 1 - first} {options.sites}",
            line,
        )
    edges = [row for row in rows if len(row.ends) == 2]
    u, v = np.array([row.ends for row in edges], np.int64).reshape(-1, 2).T - first
    if loop := first_index(u == v):
        ends, line, _ = edges[loop[0]]
        raise source.error(f"the graph has a loop at vertex {ends[0]}", line)

    with source.blamed():
        if options.dimension is None:
            places = np.unique(np.concatenate([u * size + v, v * size + u]))
            weights = bits_at(source, *np.divmod(places, size), (size, size))
        else:
            check_bit_matrix((size, size), "the graph's adjacency")
            check_qudit_states(size)
            weights = np.zeros((size, size), np.uint32)
            weights[u, v] = weights[v, u] = [
                1 if row.weight is None else row.weight for row in edges
            ]
    return state_of_graph(source, weights, options)


def _words(line: Line) -> list[str]:
    return tokens(_ATTRIBUTES.sub("", line.text))


def _lines(source: Source, d: int | None) -> tuple[list[Line], Line | None]:
    """The lines of vertices, and the header above them, if any."""
    if d is not None:
        check_fields(source, d)
    lines, header = data_lines(source, _could_be_edge, d)
    lines = _split_pairs(lines)
    require_same_cells(source, lines)
    return lines, header


def _split_pairs(lines: list[Line]) -> list[Line]:
    """A list in JSON or Python may have many edges on a line, or spread one over several."""
    text = "\n".join(line.text for line in lines)
    if re.search(r"[^][(),;\s]", re.sub(_GROUP, "", text)):
        return lines
    pairs, place, position = [], 0, 0
    for group in re.finditer(_GROUP, text):
        place, position = place + text.count("\n", position, group.start()), group.start()
        pairs.append(Line(lines[place].number, " ".join(group[0].split())))
    # One pair of brackets around several lines is MATLAB's way.
    return lines if len(pairs) < 2 else pairs


def _could_be_edge(line: Line, rows: list[Line]) -> bool:
    """Or a vertex alone. Remarks often hold a number, so it must come first, or follow a label."""
    text = _COUNT.sub("count", remarks.without_figures(line.text))
    below = line.number > rows[0].number
    is_vertex = re.match(rf"\W*{_VERTEX}", text) or (below and _VERTEX_BELOW.search(text))
    is_edge = remarks.holds_row(text, 2, _count_vertices) or has_shape_of_row(line, rows, 2)
    return bool(is_vertex or is_edge)


def _count_vertices(word: str) -> tuple[int, bool]:
    if whole_number(word) is not None:
        return 1, True
    # A slip in the separator makes one word of two.
    if re.fullmatch(r"[0-9]++([^0-9x./]++|n/a)[0-9]+", word):
        return 2, True
    return 0, False


def _without_counts(source: Source, rows: list[_Row], options: Options) -> list[_Row]:
    """Some files begin with the number of vertices, and perhaps of edges."""
    if all(len(row.ends) < 2 for row in rows):
        raise source.error("it holds no edge")
    head, others = rows[0], [end for row in rows[1:] for end in row.ends]
    if not others or head.weight is not None:
        return rows
    count, *edges = head.ends
    counts_edges = edges in ([], [len(rows) - 1])
    last_vertex = count - 1 if min(others) == 0 else count
    if not counts_edges or max(others) > last_vertex:
        return rows

    if options.num_qubits is None or (options.first_index and options.num_qubits == count):
        as_count = f"pass {option('num_qubits', count)}"
        if min(others) > 0:
            as_count = f"delete the line and {as_count} with {option('first_index', 1)}"
        raise source.error(
            "this could be part of the graph, or a count of its vertices; for the first, move the "
            f"line down, and for the second, {as_count}",
            head.line,
            error_type=UndecidedError,
        )
    return rows[1:] if options.num_qubits == count else rows
