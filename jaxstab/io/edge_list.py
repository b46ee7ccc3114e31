"""A graph as one edge on each line. A vertex alone on a line has no edge."""

import re

import numpy as np

from jaxstab.base.checks import check_bit_matrix, quote
from jaxstab.io.matrix_text import data_lines, tokens, whole_number
from jaxstab.io.source import Line, Options, Source, require_first_index, require_same_cells
from jaxstab.states.state import StabilizerState


def resembles(source: Source) -> bool:
    return all(len(_words(line)) <= 3 for line in data_lines(source)[0][:100])


def read(source: Source, options: Options) -> StabilizerState:
    lines, _ = data_lines(source)
    require_same_cells(source, lines)
    rows = [(_vertices(source, line), line.number) for line in lines]
    rows = _without_counts(source, [row for row in rows if row[0]], options)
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


def _vertices(source: Source, line: Line) -> list[int]:
    words = _words(line)
    numbers = [whole_number(word) for word in words]
    if None in numbers[:2] or numbers[2:] not in ([], [1]):
        raise source.error(
            f"{quote(line.text)} is not two numbered vertices, with a weight of 1 if any",
            line.number,
        )
    return [number for number in numbers[:2] if number is not None]


def _without_counts(
    source: Source, rows: list[tuple[list[int], int]], options: Options
) -> list[tuple[list[int], int]]:
    """Some files begin with the number of vertices, and perhaps of edges."""
    if all(len(ends) < 2 for ends, _ in rows):
        raise source.error("it holds no edge")
    ((count, *edges), line), others = rows[0], [end for ends, _ in rows[1:] for end in ends]
    if not others or edges not in ([], [len(rows) - 1]) or max(others) >= count + min(1, *others):
        return rows
    if options.num_qubits is None or (options.first_index and options.num_qubits == count):
        raise source.error(
            "this could be part of the graph, or a count of its vertices; for the first, pass "
            f"num_qubits={count + 1} or move the line down, and for the second, pass "
            f"num_qubits={count} and, if they count from 1, delete the line",
            line,
        )
    return rows[1:] if options.num_qubits == count else rows
