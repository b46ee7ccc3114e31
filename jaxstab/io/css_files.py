"""A CSS code from the files of its X and Z checks."""

import numpy as np

from jaxstab.base.types import FilePath
from jaxstab.errors import InputError, warn
from jaxstab.io.matrices import holds_both_checks, is_alist, read_table
from jaxstab.io.rows import note_shortfall
from jaxstab.io.source import Source
from jaxstab.io.text.numbers import Table
from jaxstab.io.unread import refuse_unread_formats
from jaxstab.states.state import StabilizerState

ALIST_ORDERS = ("rows-first", "columns-first")


def load_css(
    hx_path: FilePath,
    hz_path: FilePath | None = None,
    logical: str | None = None,
    purify: bool = False,
    *,
    alist: str | None = None,
) -> StabilizerState:
    """`StabilizerState.from_css`, with each matrix in a .mtx, .npz, .npy, .mat, .alist or text.

    One .npz or .mat file may hold both, under the names Hx and Hz.

    An alist file may list rows or columns first. The order in which the checks commute is taken;
    if that does not decide, pass `alist="rows-first"` or `"columns-first"`.

    >>> np.save("checks.npy", [[1, 1, 1, 1]])
    >>> js.load_css("checks.npy", "checks.npy", purify=True).num_qubits
    6
    """
    if alist is not None and not (isinstance(alist, str) and alist in ALIST_ORDERS):
        raise InputError(f'alist must be "rows-first" or "columns-first", got {alist!r}')
    sources = [Source.open(path) for path in ([hx_path] if hz_path is None else [hx_path, hz_path])]
    state = read_checks(sources, logical, purify, alist)
    for note in (note for source in sources for note in source.notes):
        warn(note)
    return state


def read_checks(
    sources: list[Source], logical: str | None, purify: bool, alist: str | None = None
) -> StabilizerState:
    for source in sources:
        refuse_unread_formats(source)
    names = " and ".join(source.name for source in sources)
    if len(sources) == 1 and holds_both_checks(sources[0]):
        sources = sources * 2
    tables = [
        _read_checks(source, name) for source, name in zip(sources, ["hx", "hz"], strict=False)
    ]
    listed = [table.bits for table in tables]
    turned = [bits.T if is_alist(s) else bits for s, bits in zip(sources, listed, strict=True)]

    if alist is None and not all(map(np.array_equal, listed, turned)):
        valid = [_is_code(*checks) for checks in (listed, turned)]
        if all(valid):
            raise InputError(
                f"{names}: the checks could be on {listed[0].shape[-1]} qubits, with "
                f'alist="rows-first", or on {turned[0].shape[-1]}, with alist="columns-first"'
            )
        # If neither is a code, the fault is reported for the likelier.
        likelier = valid[0] if any(valid) else listed[0].shape[-1] >= turned[0].shape[-1]
        alist = ALIST_ORDERS[not likelier]
    hx, *hz = turned if alist == "columns-first" else listed
    try:
        state = StabilizerState.from_css(hx, hz[0] if hz else None, logical, purify)
    except InputError as error:
        rows = zip(sources, tables, error.rows, strict=False)
        places = [source.place(table.lines[row : row + 1]) for source, table, row in rows]
        skipped = "".join(source.describe_skipped() for source in sources)
        raise type(error)(f"{' and '.join(places) or names}: {error}{skipped}") from None
    for source in sources if state.num_qubits > hx.shape[-1] else []:
        note_shortfall(source, state.num_qubits - hx.shape[-1])
    return state


def _read_checks(source: Source, name: str) -> Table:
    table = read_table(source, name)
    if table.was_complex:
        raise source.error("complex entries stand for X + iZ, a code over GF(4); use load")
    return table


def _is_code(hx: np.ndarray, hz: np.ndarray | None = None) -> bool:
    if hz is None:
        return True
    try:
        StabilizerState.from_css(hx, hz, "zero")
    except InputError:
        return False
    return True
