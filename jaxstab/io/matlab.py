"""Turns a MATLAB file on standard input into a NumPy archive on standard output.

This runs as a process of its own, because SciPy's reader crashes on some damaged files. Its one
argument is the most entries that a matrix may have.
"""

import io
import math
import sys
from typing import Any

import numpy as np


def convert(content: bytes, most_entries: int) -> bytes:
    from scipy.io import loadmat, whosmat

    names = []
    for name, shape, kind in whosmat(io.BytesIO(content)):
        if kind in ("struct", "cell", "object", "function", "opaque"):
            raise ValueError(f"{name} is a {kind}; save its matrices on their own")
        if math.prod(shape) > most_entries:
            raise ValueError(
                f"{name}, of shape {shape}, is above the limit of {most_entries:,} bits"
            )
        if kind != "char":
            names.append(name)
    found = loadmat(io.BytesIO(content), variable_names=names, spmatrix=False)
    np.savez_compressed(archive := io.BytesIO(), **{name: _dense(found[name]) for name in names})
    return archive.getvalue()


def _dense(matrix: Any) -> Any:
    """MATLAB keeps bits as doubles, which would take eight times the room."""
    is_sparse = hasattr(matrix, "toarray")
    if is_sparse:
        matrix.check_format(full_check=True)
    if np.isin(matrix.data if is_sparse else matrix, (0, 1)).all() and matrix.dtype.kind != "c":
        matrix = matrix.astype(np.uint8)
    return matrix.toarray() if is_sparse else matrix


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(convert(sys.stdin.buffer.read(), int(sys.argv[1])))
    except Exception as error:
        sys.exit(str(error))
