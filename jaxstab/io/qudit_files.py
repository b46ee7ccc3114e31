"""Qudit states from files of integers: weighted graphs, check matrices and X checks.

Every line that is not a comment must be a row, and a file must mean one state.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxstab.base import limits
from jaxstab.base.checks import as_count, quote
from jaxstab.errors import InputError, LimitError
from jaxstab.io import arrays
from jaxstab.io.formats import INTERLEAVED
from jaxstab.io.source import Options, Source, require_first_index, require_same_cells
from jaxstab.io.unread import refuse_unread_formats
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.qudits.validation import as_residues

_INTEGER = re.compile(r"[-+]?[0-9]{1,15}(\.0*)?|[-+]?[0-9](\.[0-9]{1,18})?[eE][-+]?[0-9]{1,2}")


class _Table(NamedTuple):
    entries: Any
    lines: tuple[int, ...] = ()
    has_bar: bool = False


def read_checks(source: Source, d: int) -> QuditState:
    table = _read_table(source, d)
    if table.has_bar:
        raise source.error("a bar divides it into X and Z, so it does not hold X checks alone")
    with source.blamed(table.lines):
        return QuditState.from_css(table.entries, d)


def read(source: Source, format: str | None, d: int, options: Options) -> QuditState:
    if format is not None and format not in _READERS:
        raise InputError(f"a file of qudits is one of {', '.join(_READERS)}, and not {format}")
    table = _read_table(source, d)
    states, faults = {}, {}
    for name in [format] if format else _candidates(source, table):
        try:
            with source.blamed(table.lines):
                states[name] = _READERS[name](source, table, d, options)
        except LimitError:
            raise
        except InputError as error:
            # The reader may have named the file already.
            faults[name] = re.sub(f"^({re.escape(source.name)}[:,] )+", "", str(error))
    if not states:
        raise source.error(". Or ".join(f"as {name}: {cause}" for name, cause in faults.items()))
    first, *others = states.values()
    undecided = [name for name, cause in faults.items() if "pass first_index" in cause]
    if undecided or any(other != first for other in others):
        meanings = " and another with ".join(f'format="{name}"' for name in [*states, *undecided])
        raise source.error(f"it is one state with {meanings}; pass one of those")
    if options.num_qubits not in (None, first.num_qudits):
        raise source.error(f"it has {first.num_qudits} qudits, not num_qubits={options.num_qubits}")
    return first


def _candidates(source: Source, table: _Table) -> list[str]:
    *_, rows, columns = table.entries.shape
    if source.suffix in (".edges", ".edgelist"):
        return ["edges"]
    if table.has_bar:
        return ["check-matrix"]
    could_be_edges = bool(table.lines) and columns in (2, 3)
    return ["adjacency"] * (rows == columns) + ["check-matrix"] + ["edges"] * could_be_edges


def _read_table(source: Source, d: int) -> _Table:
    refuse_unread_formats(source)
    if arrays.is_binary(source):
        return _Table(arrays.read_integers(source))
    field = re.search(r"(?im)^[%#].*\bGF\(([0-9^]{1,20})\)", source.text)
    if field and (field[1] != str(d) or any(d % k == 0 for k in range(2, d))):
        raise source.error(f"it is over GF({field[1]}), which is not Z_{d}")
    if arrays.is_matrix_market(source):
        return _Table(arrays.read_integers(source))

    require_same_cells(source, source.lines)
    rows: list[list[float]] = []
    bars = set()
    for number, text in source.lines:
        halves = [re.findall(r'[^\s,;\[\]"]+', half) for half in text.split("|")]
        cells = [cell for half in halves for cell in half]
        if odd := [cell for cell in cells if not _INTEGER.fullmatch(cell)]:
            raise source.error(f"{quote(odd[0])} is no integer; put # before a remark", number)
        # Digits without a separator would be one large number.
        if odd := [cell for cell in cells if re.match(r"[-+]?0[0-9]", cell)]:
            raise source.error(f"{quote(odd[0])} needs spaces or commas between entries", number)
        if rows and len(cells) != len(rows[0]):
            raise source.error(f"it has {len(cells)} entries, not {len(rows[0])} as above", number)
        if halves[1:] and [*map(len, halves)] != [len(cells) / 2] * 2:
            raise source.error("a bar must divide the row into X and Z, of one length", number)
        rows.append([*map(float, cells)])
        bars.add(len(halves) > 1)
    return _Table(np.array(rows), tuple(line.number for line in source.lines), any(bars))


def _from_adjacency(_source: Source, table: _Table, d: int, _options: Options) -> QuditState:
    return QuditState.from_graph(table.entries, d)


def _from_check_matrix(source: Source, table: _Table, d: int, _options: Options) -> QuditState:
    if (width := table.entries.shape[-1]) % 2:
        raise InputError(f"[X|Z] needs an even number of columns, but there are {width}")
    if not arrays.is_binary(source) and INTERLEAVED.search(source.text[:10_000]):
        raise InputError("its comments hint at interleaved columns; save it as [X|Z], without them")
    x, z = np.split(table.entries, 2, -1)
    return QuditState.from_check_matrix(x, z, d)


def _from_edges(source: Source, table: _Table, d: int, options: Options) -> QuditState:
    """Two vertices and a weight, which is 1 if there is none."""
    if not table.lines or table.entries.shape[-1] not in (2, 3):
        raise InputError("each line must have two vertices, and may have a weight")
    ends, weights = table.entries[:, :2], as_residues(table.entries, "the edges", d)[:, 2:]
    if (ends < 0).any():
        raise InputError("a vertex is negative", [int(ends.min(1).argmin())])
    lowest = int(ends.min(1).argmin())
    ends = ends.astype(int) - require_first_index(source, ends.min(), table.lines[lowest], options)
    size = max(int(ends.max()) + 1, options.num_qubits or 0)
    graph = np.full((as_count(size, "the number of qudits", maximum=limits.QUDITS),) * 2, -1)
    for row, ((u, v), weight) in enumerate(zip(ends, weights.prod(1).tolist(), strict=True)):
        if graph[u, v] not in (-1, weight):
            raise InputError("this edge is listed before, with another weight", [row])
        if u == v:
            raise InputError("this edge is a loop", [row])
        graph[u, v] = graph[v, u] = weight
    return QuditState.from_graph(np.maximum(graph, 0), d)


_READERS: dict[str, Callable[[Source, _Table, int, Options], QuditState]] = {
    "adjacency": _from_adjacency,
    "check-matrix": _from_check_matrix,
    "edges": _from_edges,
}
