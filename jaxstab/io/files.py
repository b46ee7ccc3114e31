"""`load` and `save`."""

from __future__ import annotations

import gzip
from pathlib import Path
from typing import Any

from jaxstab.base.files import replace_file
from jaxstab.base.types import FilePath
from jaxstab.errors import InputError
from jaxstab.io.formats import READERS
from jaxstab.io.readings import read
from jaxstab.io.source import (
    Options,
    Source,
    as_path,
    check_size,
)
from jaxstab.io.text import saved
from jaxstab.states.base import State
from jaxstab.states.verbs import require_state

_OTHER_SUFFIXES = {
    *(".edges", ".edgelist", ".g6", ".graph6", ".stim", ".qasm"),
    *(".npy", ".npz", ".mtx", ".alist"),
}


def load(
    path: FilePath,
    format: str | None = None,
    *,
    purify: bool = False,
    before_readout: bool | None = None,
    seed: int = 0,
    num_qubits: int | None = None,
    first_index: int | None = None,
    dimension: int | None = None,
) -> Any:
    """The state in the file at `path`, or a batch if it holds several. The file may be gzipped.

    The result is a StabilizerState. With a `dimension`, entries and weights are integers modulo
    that, and the result is a QuditState. Qudits that `save` wrote need no `dimension`, and
    mixed states that it wrote come back as a MixedState. A sparse matrix, an edge list or sparse
    strings that are too large to write out, of more than 2^30 bits, give a SparseState.

    `format` is a name from docs/formats.md, such as "paulis", "check-matrix", "edges" or "stim". By
    default the file's name and content decide, and a file that could mean two things is refused,
    naming the option that settles it.

    `purify` is as in `from_paulis`, and `before_readout` and `seed` as in `from_stim`. Edge lists
    and sparse strings count from `first_index`, 0 or 1, and `num_qubits` adds any that they omit.

    >>> _ = open("bell.txt", "w").write("X0*X1, -Z0*Z1")
    >>> js.load("bell.txt")
    StabilizerState.from_paulis(['+XX', '-ZZ'])
    """
    if format is not None and not (isinstance(format, str) and format in READERS):
        raise InputError(f"unknown format {format!r}; choose from {', '.join(READERS)}")
    options = Options(purify, before_readout, seed, num_qubits, first_index, dimension)
    return read(Source.open(path), format, options)


def save(path: FilePath, states: State) -> None:
    """Write `states` to `path` as text, which `load` reads back with the same generators and shape.

    Qubits are written as Pauli strings, and qudits as rows [X|Z].
    A path that ends in .gz is compressed. An existing file is replaced only by a whole new one.

    >>> js.save("states.txt", js.random_states(jax.random.key(0), 48, (2, 3)))
    >>> js.load("states.txt")
    StabilizerState(num_qubits=48, shape=(2, 3))
    """
    name = as_path(path)
    require_state(states, "save", "states")
    suffix = Source(name, b"").suffix
    if suffix in _OTHER_SUFFIXES:
        raise InputError(
            f"save writes Pauli strings or rows of text, which {suffix} would misname; use .txt"
        )
    check_size(saved.fewest_bytes(states), name)
    content = saved.write(states).encode()
    check_size(len(content), name)
    content = gzip.compress(content, 6, mtime=0) if name.endswith(".gz") else content
    target = Path(name).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"cannot save {name}: it is not a plain file")
    replace_file(target, content)
