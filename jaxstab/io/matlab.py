"""Turns a MATLAB file on standard input into an archive of NumPy files on standard output.

This runs as a process of its own, because SciPy's reader crashes on some damaged files. Its one
argument is the most entries that a dense matrix may have.
"""

import io
import math
import sys
import zipfile
from typing import Any

import numpy as np


def convert(content: bytes, most_entries: int) -> bytes:
    from scipy.io import loadmat, whosmat

    names = []
    for name, shape, matlab_class in whosmat(io.BytesIO(content)):
        if matlab_class in ("struct", "cell", "object", "function", "opaque"):
            raise ValueError(f"{name} is a {matlab_class}; save its matrices on their own")
        # A sparse matrix of booleans is listed as "logical".
        if matlab_class not in ("sparse", "logical") and math.prod(shape) > most_entries:
            raise ValueError(
                f"{name}, of shape {shape}, is above the limit of {most_entries:,} bits"
            )
        if matlab_class != "char":
            names.append(name)
    found = loadmat(io.BytesIO(content), variable_names=names, spmatrix=False)
    with zipfile.ZipFile(output := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, _as_file(found[name]))
    return output.getvalue()


def _as_file(matrix: Any) -> bytes:
    """As .npy, or if it is sparse, as SciPy's .npz."""
    from scipy import sparse

    if is_sparse := sparse.issparse(matrix):
        matrix.check_format(full_check=True)
    # MATLAB keeps bits as doubles, which would take eight times the room.
    if np.isin(matrix.data if is_sparse else matrix, (0, 1)).all() and matrix.dtype.kind != "c":
        matrix = matrix.astype(np.uint8)
    (sparse.save_npz if is_sparse else np.save)(file := io.BytesIO(), matrix)
    return file.getvalue()


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(convert(sys.stdin.buffer.read(), int(sys.argv[1])))
    except Exception as error:
        sys.exit(str(error))
