"""The last steps of every reader: from the matrix in a file to a state of qubits, or of qudits."""

import contextlib
import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.sparse import matrices
from jaxstab.algebra.sparse.matrices import is_sparse, unit_rows
from jaxstab.base import limits
from jaxstab.base.checks import check_bit_matrix, first_index
from jaxstab.errors import InputError, LimitError
from jaxstab.io.source import Options, Source, UndecidedError
from jaxstab.states.base import State, size_of
from jaxstab.states.mixed import MixedState, parts_of
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.qudits.validation import as_residues
from jaxstab.states.sparse.state import SparseState, rows_of
from jaxstab.states.sparse.validation import check_signs
from jaxstab.states.state import StabilizerState

Bits = NDArray[np.bool_]

# With more entries than this for each qubit, generators are far from local.
_MOST_LOCAL_ENTRIES = 128


class Table(NamedTuple):
    # Booleans for qubits, or as from `bits_at`. For qudits, numbers not yet reduced modulo d.
    entries: Any
    # Only text has the rest: each row's line, the columns' names, and the widths between bars.
    lines: tuple[int, ...] = ()
    names: tuple[str, ...] = ()
    parts: tuple[int, ...] = ()
    # Whether each entry was a complex number, X + iZ.
    was_complex: bool = False
    # Whether the first row is 0, 1, 2, …, and so may only number the columns.
    may_have_header: bool = False


def state_of_rows(
    source: Source, x: Any, z: Any, signs: Any, lines: Sequence[int], options: Options
) -> State:
    """As `from_check_matrix`. Errors name the `lines` of the rows that they are about."""
    size, d = x.shape[-1], options.dimension
    if d is None and x.ndim == 2 and not is_sparse(x) and is_tableau(x, z):
        raise source.error(
            f"its {2 * size} rows are a whole tableau, of {size} destabilizers and {size} "
            "stabilizers; keep only the stabilizers, which Stim, Qiskit and CHP put last"
        )
    state: State
    with source.blamed(lines):
        if options.mixed:
            state = MixedState.from_check_matrix(x, z, signs)
        elif d is None:
            dense = partial(StabilizerState.from_check_matrix, x, z, signs, purify=options.purify)
            sparse = partial(_sparse_state, x, z, signs, options.purify)
            state = _sparse_or_dense([x], sparse, dense)
        else:
            # A QuditState keeps no phases.
            state = QuditState.from_check_matrix(x, z, d, options.purify)
    note_shortfall(source, state, size)
    return state


def state_of_checks(hx: Any, hz: Any, logical: str | None, options: Options) -> State:
    """As `from_css`."""
    if options.dimension is not None:
        return QuditState.from_css(hx, options.dimension, hz, logical, options.purify)
    if options.mixed:
        return MixedState.from_css(hx, hz)
    arguments = hx, hz, logical, options.purify
    dense = partial(StabilizerState.from_css, *arguments)
    return _sparse_or_dense([hx, hz], partial(SparseState.from_css, *arguments), dense)


def state_of_graph(
    source: Source, graph: Any, options: Options, lines: Sequence[int] = ()
) -> State:
    """As `from_graph`, for a matrix or a NetworkX graph."""
    with source.blamed(lines):
        if options.dimension is None:
            dense = partial(StabilizerState.from_graph, graph)
            return _sparse_or_dense([graph], partial(_sparse_graph_state, graph), dense)
        if isinstance(graph, np.ndarray):
            return _with_loops(as_residues(graph, "weights", options.dimension), options.dimension)
        return QuditState.from_graph(graph, options.dimension)


def _sparse_or_dense(
    given: list[Any],
    sparse: Callable[[], SparseState],
    dense: Callable[[], State],
) -> State:
    """A SparseState if a reader left some matrix sparse, unless a dense one can do better."""
    large = [matrix for matrix in given if is_sparse(matrix)]
    if not large:
        return dense()
    size = large[0].shape[1]
    if size > limits.QUBITS or any(math.prod(m.shape) > limits.UNPACKED_BITS for m in large):
        return sparse()
    with contextlib.suppress(LimitError):
        state = sparse()
        if sum(part.nnz for part in rows_of(state)) <= _MOST_LOCAL_ENTRIES * size:
            return state
    return dense()


def _sparse_state(x: Any, z: Any, signs: Any, purify: bool) -> SparseState:
    state = SparseState.from_check_matrix(x, z, purify=purify)
    # Only redundant rows can contradict each other. Those that purify the state come last.
    if signs is not None and rows_of(state)[0].shape[0] > state.num_qubits:
        x, z = (rows[: len(signs)] for rows in rows_of(state))
        check_signs(x, z, np.asarray(signs, bool))
    return state


def _sparse_graph_state(adjacency: Any) -> SparseState:
    size = adjacency.shape[1]
    if adjacency.shape[0] != size:
        raise InputError(f"adjacency must be square, got shape {adjacency.shape}")
    if loop := first_index(adjacency.diagonal()):
        raise InputError(f"adjacency has a loop at vertex {loop[0]}")
    # Where it is not symmetric, two generators anticommute.
    return SparseState.from_check_matrix(unit_rows(np.arange(size), size), adjacency)


def _with_loops(weights: Any, d: int) -> QuditState:
    """A diagonal entry is a phase gate on its qudit, which `from_graph` would refuse."""
    diagonal = np.eye(weights.shape[-2], weights.shape[-1], dtype=bool)
    plain = QuditState.from_graph(np.where(diagonal, 0, weights), d)
    if not (weights * diagonal).any():
        return plain
    return QuditState.from_check_matrix(diagonal, weights, d)


def note_shortfall(source: Source, state: State, size: int) -> None:
    """The lines that were skipped may be the generators that a state of this size lacks."""
    if not source.skipped:
        return
    missing, result = size_of(state) - size, "are purified"
    if isinstance(state, MixedState):
        missing, result = np.sum(parts_of(state)[1], -1).max(initial=0), "are read as a mixed one"
    if missing:
        source.notes.append(
            f"the generators are {missing} short of a state, and {result}"
            + source.describe_skipped()
        )


def is_tableau(x: Bits, z: Bits) -> bool:
    """Whether row k anticommutes with row V + k and with no other, as destabilizers do."""
    rows, size = x.shape
    if rows != 2 * size:
        return False
    # One row settles nearly every case, before the cost of all pairs.
    if np.flatnonzero((x & z[0] ^ z & x[0]).sum(-1) % 2).tolist() != [size]:
        return False
    overlaps = x.astype(np.float32) @ z.T.astype(np.float32)
    return np.array_equal((overlaps + overlaps.T) % 2, np.roll(np.eye(rows, dtype=bool), size, 0))


def bits_at(source: Source, rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
    """Ones at some different places: as booleans, or if the matrix is large, as a sparse one."""
    if source.stays_sparse(shape, len(rows)):
        return matrices.from_entries(rows, columns, shape)
    check_bit_matrix(shape, "the matrix")
    bits = np.zeros(shape, bool)
    bits[rows, columns] = True
    return bits


def build_either_way(
    sources: Sequence[Source], tables: Sequence[Table], build: Callable[..., State]
) -> State:
    """`build(*tables)`. Where a first row may be a header, only one meaning may give a state."""
    states, errors = [], []
    for chosen in itertools.product(*map(_meanings, tables)):
        try:
            states.append(build(*chosen))
        except InputError as error:
            errors.append(error)
    if not states:
        raise errors[0]
    if any(state != states[0] for state in states[1:]):
        source, table = next(p for p in zip(sources, tables, strict=True) if p[1].may_have_header)
        raise source.error(
            "this line could be a row, or could number the columns; for a row, move the line down, "
            "and for a header, put # before it",
            table.lines[0],
            error_type=UndecidedError,
        )
    return states[0]


def _meanings(table: Table) -> list[Table]:
    if not table.may_have_header:
        return [table]
    return [table, table._replace(entries=table.entries[1:], lines=table.lines[1:])]
