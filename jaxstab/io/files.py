"""`load` and `save`, and the choice of a format."""

import gzip
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from jaxstab.base.atomic import replace_file
from jaxstab.base.checks import as_count, require_type
from jaxstab.base.types import FilePath
from jaxstab.errors import InputError
from jaxstab.io import edge_list, graph6, matrices, pauli_text, qasm, stim_text
from jaxstab.io.source import Options, Source, as_path, check_size
from jaxstab.sampling.random_bits import as_num_qubits
from jaxstab.states.state import StabilizerState, generators_of

READERS: dict[str, Callable[[Source, Options], StabilizerState]] = {
    "paulis": pauli_text.read,
    "check-matrix": matrices.read_check_matrix,
    "signed-check-matrix": partial(matrices.read_check_matrix, signed=True),
    "adjacency": matrices.read_adjacency,
    "edges": edge_list.read,
    "graph6": graph6.read,
    "stim": stim_text.read,
    "qasm": qasm.read,
}
_SUFFIXES = {
    ".paulis": "paulis",
    ".edges": "edges",
    ".edgelist": "edges",
    ".g6": "graph6",
    ".graph6": "graph6",
    ".stim": "stim",
    ".qasm": "qasm",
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
) -> StabilizerState:
    """The state in a file, or a batch if it holds several. It may be gzipped.

    `format` is "paulis", "check-matrix", "signed-check-matrix", "adjacency", "edges", "graph6",
    "stim" or "qasm". By default the file's name and content decide, and a file that could mean two
    things is refused, naming the option that settles it.

    `purify` is as in `from_paulis`, and `before_readout` and `seed` as in `from_stim`. Edge lists
    and sparse strings count from `first_index`, 0 or 1, and `num_qubits` adds any that they omit.

    >>> _ = open("bell.txt", "w").write("X0*X1, -Z0*Z1")
    >>> js.load("bell.txt")
    StabilizerState.from_paulis(['+XX', '-ZZ'])
    """
    if format is not None and not (isinstance(format, str) and format in READERS):
        raise InputError(f"unknown format {format!r}; choose from {', '.join(READERS)}")
    options = Options(purify, before_readout, seed, num_qubits, first_index)
    return read(Source.open(path), format, options)


def read(source: Source, format: str | None, options: Options) -> StabilizerState:
    if options.num_qubits is not None:
        as_num_qubits(options.num_qubits)
    if options.first_index is not None:
        as_count(options.first_index, "first_index", maximum=1)
    found, errors = {}, []
    for name in [format] if format else _candidates(source):
        try:
            found[name] = _read_as(name, source, options)
        except InputError as error:
            errors.append((name, error))
    # A reading that only lacks an option may still be what the file means.
    if not found or any("first_index=" in str(error) for _, error in errors):
        if len(errors) + len(found) == 1:
            raise errors[0][1]
        causes = {
            name: str(error).removeprefix(source.name).lstrip(":, ") for name, error in errors
        }
        causes |= dict.fromkeys(found, "it is a state")
        listed = ". Or ".join(f'with format="{name}": {cause}' for name, cause in causes.items())
        raise type(errors[0][1])(f"{source.name}, {listed}")

    (name, state), *others = found.items()
    for other, rival in others:
        if not all(map(np.array_equal, generators_of(state), generators_of(rival))):
            raise source.error(
                f'it is a state of {state.num_qubits} qubits with format="{name}", and another of '
                f'{rival.num_qubits} with format="{other}"; pass one of those'
            )
    return state


def _read_as(name: str, source: Source, options: Options) -> StabilizerState:
    state = READERS[name](source, options)
    if options.num_qubits not in (None, state.num_qubits) and not options.purify:
        raise source.error(f"it has {state.num_qubits} qubits, not num_qubits={options.num_qubits}")
    return state


def _candidates(source: Source) -> list[str]:
    if matrices.is_plain_text(source):
        if source.suffix in _SUFFIXES:
            return [_SUFFIXES[source.suffix]]
        if pauli_text.has_header(source):
            return ["paulis"]
        for name, module in [("qasm", qasm), ("stim", stim_text), ("graph6", graph6)]:
            if module.resembles(source):
                return [name]
        if pauli_text.resembles(source):
            return ["paulis"]
    edges = ["edges"] if matrices.is_plain_text(source) and edge_list.resembles(source) else []
    try:
        table = matrices.read_table(source)
    except InputError:
        if not edges:
            raise
        return ["edges"]
    if table.parts or table.bits.ndim > 2 or not edges or table.bits.shape[-1] > 3:
        edges = []
    square = table.bits.shape[-1] == table.bits.shape[-2] and not table.parts
    return ["adjacency"] * square + ["check-matrix"] + edges


def save(path: FilePath, states: StabilizerState) -> None:
    """Write states as Pauli strings, which `load` reads back with the same generators and shape.

    A path that ends in .gz is compressed. An existing file is replaced only by a whole new one.

    >>> js.save("states.txt", js.random_states(jax.random.key(0), 48, (2, 3)))
    >>> js.load("states.txt")
    StabilizerState(num_qubits=48, shape=(2, 3))
    """
    name = as_path(path)
    require_type(states, StabilizerState, "states")
    suffix = Source(name, b"").suffix
    if _SUFFIXES.get(suffix, "paulis") != "paulis" or suffix in (".npy", ".npz", ".mtx", ".alist"):
        raise InputError(f"save writes Pauli strings, which {suffix} would misname; use .txt")
    rows = generators_of(states).signs.size
    check_size(300 + rows * (states.num_qubits + 2) + 4 * rows // states.num_qubits, name)
    content = pauli_text.write(states).encode()
    content = gzip.compress(content, 6, mtime=0) if name.endswith(".gz") else content
    target = Path(name).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"cannot save {name}: it is not a plain file")
    replace_file(target, content, draft=target.with_name(f".{uuid.uuid4().hex}.partial"))
