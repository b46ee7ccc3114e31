"""A graph as lines of numbered vertices: an edge on each, or a vertex and its neighbours."""

import re

import numpy as np

from jaxstab.base.checks import check_bit_matrix, quote
from jaxstab.io.source import (
    Line,
    Options,
    Source,
    UndecidedError,
    require_first_index,
    require_same_cells,
)
from jaxstab.io.text import remarks
from jaxstab.io.text.numbers import data_lines, has_shape_of_row, is_prose, tokens, whole_number
from jaxstab.states.state import StabilizerState

_COUNTED = "(vertices|nodes|qubits|edges|sites)"
_COUNT = re.compile(rf"(?i)[0-9]+\W+{_COUNTED}\b|{_COUNTED} *[:=] *[0-9]+")
# A number that is no part of a name, a date or a time; or one damaged character.
_VERTEX = r"([0-9]+(?![-.:/]?\w)|([\w?]|n/a)$)"
_VERTEX_BELOW = re.compile(r": *([0-9]{1,3}(?![-.:/]?\w)|[\w?]$)")
_GROUP = r"[\[(][^\[\]()]*[\])]"

# One vertex, or the two ends of an edge; and the line that says so.
_Rows = list[tuple[list[int], int]]


def resembles(source: Source) -> bool:
    lines = [line for line in remarks.without_remark_columns(source) if not is_prose(line.text)]
    return bool(lines) and all(len(_words(line)) <= 3 for line in _split_pairs(lines[:100]))


def resembles_neighbours(source: Source) -> bool:
    """Whether a third number is unlikely to be a weight, since other edges have none.

    So it is, too, if every vertex begins one line, and some stand alone.
    """
    rows = [_words(line) for line in source.lines if not is_prose(line.text)]
    lengths, heads = set(map(len, rows)), sorted(row[0] for row in rows if row)
    each_begins_one = heads == sorted({word for row in rows for word in row})
    return 3 in lengths and (2 in lengths or (1 in lengths and each_begins_one))


def read(source: Source, options: Options) -> StabilizerState:
    rows = []
    for line in _lines(source):
        numbers = [whole_number(word) for word in _words(line)]
        if None in numbers[:2] or numbers[2:] not in ([], [1]):
            raise source.error(
                f"{quote(line.text)} is not two numbered vertices, with a weight of 1 if any",
                line.number,
            )
        rows.append(([number or 0 for number in numbers[:2]], line.number))
    return _graph(
        source, _without_counts(source, [row for row in rows if row[0]], options), options
    )


def read_neighbours(source: Source, options: Options) -> StabilizerState:
    rows: _Rows = []
    for line in _lines(source):
        numbers = [whole_number(word.rstrip(":")) for word in tokens(line.text)]
        if None in numbers or len(set(numbers)) < len(numbers):
            message = f"{quote(line.text)} is not a numbered vertex and its different neighbours"
            raise source.error(message, line.number)
        vertices = [number or 0 for number in numbers]
        rows += [([*vertices[:1], other], line.number) for other in vertices[1:]]
        rows += [([vertex], line.number) for vertex in vertices[:1]]
    if not rows:
        raise source.error("it holds no vertex")
    return _graph(source, rows, options)


def _graph(source: Source, rows: _Rows, options: Options) -> StabilizerState:
    first = require_first_index(source, *min((min(ends), line) for ends, line in rows), options)
    last, line = max((max(ends), line) for ends, line in rows)
    size = options.num_qubits or last + 1 - first
    if last - first >= size:
        raise source.error(f"there is no vertex {last}, with num_qubits={size}", line)
    with source.blamed():
        check_bit_matrix((size, size), "the graph's adjacency")

    adjacency = np.zeros((size, size), bool)
    for ends, line in rows:
        if len(ends) == 2:
            u, v = (end - first for end in ends)
            if u == v:
                raise source.error(f"the graph has a loop at vertex {ends[0]}", line)
            adjacency[u, v] = adjacency[v, u] = True
    return StabilizerState.from_graph(adjacency)


def _words(line: Line) -> list[str]:
    # NetworkX writes each edge's attributes after it.
    return tokens(re.sub(r"(?<=[0-9]) +\{.*\}$", "", line.text))


def _lines(source: Source) -> list[Line]:
    lines = _split_pairs(data_lines(source, _could_be_edge)[0])
    require_same_cells(source, lines)
    return lines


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
    """A slip in the separator makes one word of two."""
    size = (
        1
        if whole_number(word) is not None
        else 2 * bool(re.fullmatch(r"[0-9]+[^0-9x./]+[0-9]+|[0-9]+n/a[0-9]+", word))
    )
    return size, size > 0


def _without_counts(source: Source, rows: _Rows, options: Options) -> _Rows:
    """Some files begin with the number of vertices, and perhaps of edges."""
    if all(len(ends) < 2 for ends, _ in rows):
        raise source.error("it holds no edge")
    ((count, *edges), line), others = rows[0], [end for ends, _ in rows[1:] for end in ends]
    if not others or edges not in ([], [len(rows) - 1]) or max(others) >= count + min(1, *others):
        return rows
    if options.num_qubits is None or (options.first_index and options.num_qubits == count):
        edit = "" if min(others) == 0 else "delete the line and "
        raise UndecidedError(
            f"{source.place([line])}: this could be part of the graph, or a count of its vertices; "
            f"for the first, move the line down, and for the second, {edit}pass num_qubits={count}"
            + " with first_index=1"
            * bool(edit)
        )
    return rows[1:] if options.num_qubits == count else rows
