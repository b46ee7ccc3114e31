"""Matrices that NumPy and SciPy parse: .npy, .npz, .mat and Matrix Market. None is unpickled."""

import contextlib
import functools
import io
import math
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jaxstab.algebra.sparse.matrices import check_entries, is_sparse, side_by_side
from jaxstab.base import limits
from jaxstab.base.checks import check_bit_matrix, first_index
from jaxstab.errors import InputError
from jaxstab.io.fields import describe_entry, only_bits
from jaxstab.io.rows import Table, bits_at
from jaxstab.io.source import Source, check_size
from jaxstab.states.qudits.validation import as_residues


def is_binary(source: Source) -> bool:
    return source.content.startswith((b"\x93NUMPY", b"PK\x03\x04", b"MATLAB 5.0"))


def is_matrix_market(source: Source) -> bool:
    return source.text.lstrip()[:14].lower() == "%%matrixmarket"


def read_binary(source: Source, d: int | None) -> dict[str, Table]:
    """Its matrices, by name. Several must be a code's checks, which get the names hx and hz."""
    matrices = named_arrays(source)
    with _parsing(source, _binary_format(source)):
        return {name: _as_table(source, matrix, d) for name, matrix in matrices.items()}


def named_arrays(source: Source) -> dict[str, Any]:
    """As `read_binary`, before the entries are checked."""
    format = _binary_format(source)
    with _parsing(source, format):
        found = (_read_matlab if format == "MATLAB" else _read_numpy)(source.content)
        if not found:
            raise InputError("it holds no array")
        # Beside the matrices there may be a code's parameters.
        arrays = {n: a for n, a in found.items() if len(found) == 1 or math.prod(a.shape) != 1}
        if len(arrays) == 1:
            return arrays
        checks = {re.sub("[^a-z]", "", name.lower()): array for name, array in arrays.items()}
        if {"hx", "hz"} <= set(checks) <= {"hx", "hz", "lx", "lz"} and len(checks) == len(arrays):
            return {name: checks[name] for name in ("hx", "hz")}
        raise InputError(
            f"it holds several arrays ({', '.join(found)}); save one to a file, or name a code's "
            "two Hx and Hz"
        )


def _binary_format(source: Source) -> str:
    return "MATLAB" if source.content.startswith(b"MATLAB") else "NumPy"


def _read_numpy(content: bytes) -> dict[str, Any]:
    if not content.startswith(b"PK"):
        return {"": _read_npy(content)}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(entry.file_size for entry in archive.infolist()), "the archive")
        # Each member is checked first, since SciPy would trust the size that it claims.
        arrays = {n.removesuffix(".npy"): _read_npy(archive.read(n)) for n in archive.namelist()}
    if len(arrays) == 1 or "format" not in arrays:
        return arrays
    from scipy import sparse

    for length in arrays["shape"].tolist():
        check_entries(length)
    return {"": sparse.load_npz(io.BytesIO(content))}


def _read_matlab(content: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(_from_matlab(content))) as archive:
        check_size(sum(entry.file_size for entry in archive.infolist()), "the archive")
        return {name: _read_numpy(archive.read(name))[""] for name in archive.namelist()}


@functools.lru_cache(maxsize=2)
def _from_matlab(content: bytes) -> bytes:
    script = str(Path(__file__).with_name("matlab.py"))
    command = [sys.executable, "-P", script, str(limits.UNPACKED_BITS)]
    done = subprocess.run(command, input=content, capture_output=True)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"SciPy cannot read it as a MATLAB file: {cause or 'it is damaged'}")
    return done.stdout


def read_matrix_market(source: Source, d: int | None) -> Table:
    from scipy.io import mminfo, mmread

    field = re.search(r"(?im)^%.*\bfield\W+(GF\([0-9^]{1,20}\))", source.text)
    if d is None and field and field[1].upper() != "GF(2)":
        line = source.text.count("\n", 0, field.start()) + 1
        raise source.error(f"the matrix is over {field[1]}; {only_bits(source)}", line)
    with _parsing(source, "Matrix Market"):
        content = _as_reals(source)
        rows, columns, entries, layout, entry_type, _ = mminfo(io.BytesIO(content))
        _check_size(source, (rows, columns), d, 0 if layout == "array" else entries)
        if not _lists_only_ones(content, entries, layout, entry_type):
            _check_entries(source, d, entries, layout, entry_type)
        matrix = mmread(io.BytesIO(content), spmatrix=False)
        # For bits, the sum of such entries is refused, with its place.
        if d is not None and layout != "array" and matrix.nnz != matrix.tocsr().nnz:
            raise InputError("an entry is listed twice")
        return _as_table(source, matrix, d)


def _as_reals(source: Source) -> bytes:
    """SciPy would read 1.5 as the integer 1, and 0.1E+01 as 0."""
    banner, *lines = (line.strip() for line in source.text.lstrip().split("\n"))
    banner = re.sub("(?i)(unsigned-)?integer", "real", banner)
    return "\n".join([banner, *lines, ""]).encode("ascii", "replace")


def _lists_only_ones(content: bytes, entries: int, layout: str, entry_type: str) -> bool:
    """Whether the lines are as programs write them, so that millions need no check one by one."""
    one = {"pattern": b"", "real": rb" ++1(?:\.0*+(?:[eE]\+?0++)?)?"}.get(entry_type)
    if one is None or layout == "array" or not 0 < entries < len(content):
        return False
    header = rb"(?:%[^\n]*+\n)++\d++ ++\d++ ++\d++\n"
    return re.fullmatch(header + rb"(?:\d++ ++\d++" + one + rb"\n)++\n*+", content) is not None


def _check_entries(
    source: Source, d: int | None, entries: int, layout: str, entry_type: str
) -> None:
    """SciPy would pass over whatever follows an entry."""
    if entries and not source.lines[1:]:
        raise InputError("there are no rows under its header")
    if entries > len(source.text):
        raise InputError(f"it promises {entries:,} entries, but is too short to hold them")
    values = {"pattern": 0, "complex": 2}.get(entry_type, 1)
    wanted = values + 2 * (layout != "array")
    for row, (_, text) in enumerate(source.lines[1:]):
        if len(words := text.split()) != wanted or not re.fullmatch(r"[-+0-9.eE\s]+", text):
            raise InputError(f"expected {wanted} numbers, got {text[:40]!r}", [row])
        numbers = map(float, words[wanted - values :])
        if d is None and (odd := [value for value in numbers if value not in (0, 1)]):
            raise InputError(describe_entry(source, odd[0]), [row])


@contextlib.contextmanager
def _parsing(source: Source, format: str) -> Iterator[None]:
    try:
        yield
    # Each parser has its own errors for bytes that it cannot read.
    except Exception as error:
        with source.blamed([] if is_binary(source) else [line.number for line in source.lines[1:]]):
            if isinstance(error, InputError):
                raise
            raise InputError(f"it is not a whole {format} file: {error}") from None


def _read_npy(content: bytes) -> Any:
    file, formats = io.BytesIO(content), np.lib.format
    first = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which are never loaded; save a plain array")
    if math.prod(shape) * dtype.itemsize > len(content):
        raise InputError(f"it promises an array of shape {shape}, but is too short to hold it")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _check_size(source: Source, shape: tuple[int, ...], d: int | None, listed: int) -> None:
    """`listed` counts the entries of a sparse matrix, and is 0 for a dense one."""
    if d is not None or not source.stays_sparse(shape, listed):
        # A bit takes a byte, and a whole number takes eight.
        check_bit_matrix(shape if d is None else (*shape, 8), "the matrix")


def _as_table(source: Source, matrix: Any, d: int | None) -> Table:
    if matrix.ndim < 2 or matrix.dtype.kind not in "biufc":
        entries = "bits" if d is None else "whole numbers"
        raise InputError(
            f"expected a matrix of {entries}, got {matrix.dtype} of shape {matrix.shape}"
        )
    _check_size(source, matrix.shape, d, matrix.nnz if is_sparse(matrix) else 0)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    if matrix.dtype.kind == "c":
        x, z = (_as_table(source, part, d).entries for part in (matrix.real, matrix.imag))
        both = side_by_side(x, z) if is_sparse(x) or is_sparse(z) else np.concatenate([x, z], -1)
        return Table(both, parts=(x.shape[-1],) * 2, was_complex=True)
    return Table(_as_bits(source, matrix) if d is None else _as_numbers(matrix, d))


def _as_bits(source: Source, matrix: Any) -> Any:
    if is_sparse(matrix):
        matrix = matrix.tocoo()
        # An entry that is listed twice then shows as 2.
        matrix.sum_duplicates()
    values = matrix.data if is_sparse(matrix) else matrix
    if index := first_index((values != 0) & (values != 1)):
        place = [int(axis[index]) for axis in matrix.coords] if is_sparse(matrix) else list(index)
        cause = describe_entry(None, values[index].item())
        raise InputError(f"at {place}, counting from 0, {cause}")
    if not is_sparse(matrix):
        return matrix != 0
    if len(matrix.shape) != 2:
        return matrix.astype(bool).toarray()
    rows, columns = matrix.nonzero()
    return bits_at(source, rows, columns, matrix.shape)


def _as_numbers(matrix: Any, d: int) -> Any:
    if not is_sparse(matrix):
        return matrix
    # SciPy adds up repeated entries in the matrix's own type, where they could wrap.
    matrix = matrix.tocoo()
    if matrix.nnz != matrix.tocsr().nnz:
        return as_residues(matrix, "the matrix", d)
    return matrix.toarray()
