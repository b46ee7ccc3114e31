"""A CSS code from the files of its X and Z checks."""

import numpy as np

from jaxstab.base.types import FilePath
from jaxstab.errors import InputError
from jaxstab.io.matrices import is_alist, read_table
from jaxstab.io.source import Source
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
    """`StabilizerState.from_css`, with each matrix in a .mtx, .npz, .npy, .alist or text file.

    An alist file may list rows or columns first. The order in which the checks commute is taken;
    if that does not decide, pass `alist="rows-first"` or `"columns-first"`.

    >>> np.save("checks.npy", [[1, 1, 1, 1]])
    >>> js.load_css("checks.npy", "checks.npy", purify=True).num_qubits
    6
    """
    if alist is not None and not (isinstance(alist, str) and alist in ALIST_ORDERS):
        raise InputError(f'alist must be "rows-first" or "columns-first", got {alist!r}')
    sources = [Source.open(path) for path in ([hx_path] if hz_path is None else [hx_path, hz_path])]
    tables = [read_table(source) for source in sources]
    listed = [table.bits for table in tables]
    turned = [bits.T if is_alist(s) else bits for s, bits in zip(sources, listed, strict=True)]
    names = " and ".join(source.name for source in sources)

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
        return StabilizerState.from_css(hx, hz[0] if hz else None, logical, purify)
    except InputError as error:
        rows = zip(sources, tables, error.rows, strict=False)
        places = [source.place(table.lines[row : row + 1]) for source, table, row in rows]
        raise type(error)(f"{' and '.join(places) or names}: {error}") from None


def _is_code(hx: np.ndarray, hz: np.ndarray | None = None) -> bool:
    if hz is None:
        return True
    try:
        StabilizerState.from_css(hx, hz, "zero")
    except InputError:
        return False
    return True
