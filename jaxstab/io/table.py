"""A matrix as a file gave it, before it is known what the matrix stands for."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxstab.algebra.sparse import matrices
from jaxstab.base.checks import check_bit_matrix
from jaxstab.errors import InputError
from jaxstab.io.source import Source, UndecidedError
from jaxstab.states.base import State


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
            kind=UndecidedError,
        )
    return states[0]


def _meanings(table: Table) -> list[Table]:
    if not table.may_have_header:
        return [table]
    return [table, table._replace(entries=table.entries[1:], lines=table.lines[1:])]
