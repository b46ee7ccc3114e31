"""Matrices that NumPy and SciPy parse: .npy, .npz and Matrix Market. Nothing is unpickled."""

import contextlib
import io
import math
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxstab.base.checks import check_bit_matrix, first_index
from jaxstab.errors import InputError
from jaxstab.io.matrix_text import Table, describe_entry
from jaxstab.io.source import Source, check_size


def is_binary(source: Source) -> bool:
    return source.content.startswith((b"\x93NUMPY", b"PK\x03\x04"))


def is_matrix_market(source: Source) -> bool:
    return source.text.lstrip()[:14].lower() == "%%matrixmarket"


def read_binary(source: Source) -> Table:
    with _parsing(source, "NumPy"):
        if not source.content.startswith(b"PK"):
            return _as_table(_read_npy(source.content))
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            check_size(sum(entry.file_size for entry in archive.infolist()), "the archive")
            # Each member is checked first, since SciPy would trust the size that it claims.
            arrays = {name: _read_npy(archive.read(name)) for name in archive.namelist()}
        if len(arrays) == 1:
            return _as_table(*arrays.values())
        if "format.npy" not in arrays:
            names = ", ".join(name.removesuffix(".npy") for name in arrays)
            raise InputError(f"it holds several arrays ({names}); save one to a file")
        from scipy import sparse

        check_bit_matrix(tuple(arrays["shape.npy"].tolist()), "the matrix")
        matrix = sparse.load_npz(io.BytesIO(source.content))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return _as_table(matrix)


def read_matrix_market(source: Source) -> Table:
    from scipy.io import mminfo, mmread

    field = re.search(r"(?im)^%.*\bfield\W+(GF\([0-9^]{1,20}\))", source.text)
    if field and field[1].upper() != "GF(2)":
        line = source.text.count("\n", 0, field.start()) + 1
        raise source.error(f"the matrix is over {field[1]}; only GF(2) is read", line)
    lines = [line.strip() for line in source.text.lstrip().split("\n")]
    content = "\n".join([*lines, ""]).encode("ascii", "replace")
    with _parsing(source, "Matrix Market"):
        rows, columns, entries, layout, kind, _ = mminfo(io.BytesIO(content))
        check_bit_matrix((rows, columns), "the matrix")
        if entries > len(content):
            raise InputError(f"it promises {entries:,} entries, but is too short to hold them")
        if kind == "complex":
            raise InputError("complex entries stand for a code over GF(4); only GF(2) is read")
    # SciPy would read 1.5 as the integer 1, and pass over whatever else follows an entry.
    wanted = 1 if layout == "array" else 2 if kind == "pattern" else 3
    for number, text in source.lines[1:]:
        if len(text.split()) != wanted or not re.fullmatch(r"([0-9]+\s+)*[-+0-9.eE]+", text):
            raise source.error(f"expected {wanted} numbers, got {text[:40]!r}", number)
        if kind != "pattern" and not re.fullmatch(
            r"[-+]?0*(0|1)(\.0*)?([eE][-+]?0+)?", text.split()[-1]
        ):
            with _parsing(source, "Matrix Market"):
                value = float(text.split()[-1])
            raise source.error(describe_entry(value), number)
    with _parsing(source, "Matrix Market"):
        return _as_table(mmread(io.BytesIO(content), spmatrix=False))


@contextlib.contextmanager
def _parsing(source: Source, kind: str) -> Iterator[None]:
    with source.blamed():
        try:
            yield
        except InputError:
            raise
        # Each parser has its own errors for bytes that it cannot read.
        except Exception as error:
            raise InputError(f"it is not a whole {kind} file: {error}") from None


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


def _as_table(matrix: Any) -> Table:
    if matrix.ndim < 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"expected a matrix of bits, got {matrix.dtype} of shape {matrix.shape}")
    check_bit_matrix(matrix.shape, "the matrix")
    if sparse := hasattr(matrix, "tocoo"):
        matrix = matrix.tocoo()
        # An entry that is listed twice then shows as 2.
        matrix.sum_duplicates()
    values = matrix.data if sparse else matrix
    if index := first_index((values != 0) & (values != 1)):
        place = [int(axis[index]) for axis in matrix.coords] if sparse else list(index)
        raise InputError(f"at {place}, counting from 0, {describe_entry(values[index].item())}")
    return Table(matrix.astype(bool).toarray() if sparse else matrix != 0)
