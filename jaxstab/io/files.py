"""`load` and `save`. A file is read in each format that it could be in, and must mean one state."""

from __future__ import annotations

import contextlib
import gzip
from typing import Any, NamedTuple

from jaxstab.algebra.modular import as_dimension
from jaxstab.base.checks import as_count, as_num_qubits
from jaxstab.base.files import save_file
from jaxstab.base.types import FilePath
from jaxstab.errors import InputError, LimitError, option, use, warn
from jaxstab.io import matrices
from jaxstab.io.formats import READERS, candidates, check_dimension, rivals
from jaxstab.io.source import (
    DoubtfulLineError,
    Options,
    Source,
    UndecidedError,
    as_path,
    check_mixed,
    check_size,
    naming_mixed,
    with_more,
)
from jaxstab.io.text import saved
from jaxstab.io.unread import refuse_unread_formats
from jaxstab.states.base import State, describe_sites, size_of
from jaxstab.states.mixed import MixedState, QubitState, as_mixed
from jaxstab.states.sparse.state import SparseState, to_dense
from jaxstab.states.verbs import require_state

_OTHER_SUFFIXES = {
    *(".edges", ".edgelist", ".g6", ".graph6", ".stim", ".qasm"),
    *(".npy", ".npz", ".mtx", ".alist"),
}

# Formats that a file never shows by itself. If the likely ones fail, these are offered.
_UNLIKELY = {
    "check-matrix": ["signed-check-matrix", "interleaved-check-matrix", "adjlist"],
    "edges": ["adjlist"],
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
    mixed: bool = False,
) -> Any:
    """The state in the file at `path`, or a batch if it holds several. The file may be gzipped.

    The result is a StabilizerState. With a `dimension`, entries and weights are integers modulo
    that, and the result is a QuditState. Qudits that `save` wrote need no `dimension`, and
    mixed states that it wrote come back as a MixedState. A sparse matrix, an edge list or sparse
    strings that are too large to write out, of more than 2^30 bits, give a SparseState.

    `format` is a name from docs/formats.md, such as "paulis", "check-matrix", "edges" or "stim". By
    default the file's name and content decide, and a file that could mean two things is refused,
    naming the option that settles it.

    With `mixed`, the result is a MixedState. There may then be too few generators, and a circuit
    is read as by `MixedState.from_stim`.

    `purify` is as in `from_paulis`, and `before_readout` and `seed` as in `from_stim`. Edge lists
    and sparse strings count from `first_index`, 0 or 1, and `num_qubits` adds any that they omit.

    >>> _ = open("bell.txt", "w").write("X0*X1, -Z0*Z1")
    >>> js.load("bell.txt")
    StabilizerState.from_paulis(['+XX', '-ZZ'])
    """
    if format is not None and not (isinstance(format, str) and format in READERS):
        raise InputError(f"unknown format {format!r}; choose from {', '.join(READERS)}")
    options = Options(purify, before_readout, seed, num_qubits, first_index, dimension, mixed)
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
    save_file(name, content)


class _Attempt(NamedTuple):
    """A file taken in one format: a state and its warnings, or else an error."""

    format: str
    result: State | InputError
    notes: list[str]

    @property
    def is_possible(self) -> bool:
        """A reading that only lacks an option may still be what the file means."""
        return isinstance(self.result, State | UndecidedError)


def read(source: Source, format: str | None, options: Options) -> State:
    options = _checked(options)
    refuse_unread_formats(source)
    names = [format] if format else candidates(source, options.dimension)
    attempts = [_attempt(name, source, options) for name in names]
    possible = [attempt for attempt in attempts if attempt.is_possible]
    doubtful = [attempt for attempt in attempts if isinstance(attempt.result, DoubtfulLineError)]
    if doubtful:
        raise _explain(source, doubtful + possible)
    if not possible:
        raise _explain(source, attempts, "" if format else _advice(source, names, options))

    hints: dict[str, str] = {}
    if not format:
        for attempt in possible:
            hints |= rivals(source, attempt.format)
    possible += [a for name in hints if (a := _attempt(name, source, options)).is_possible]
    state = _only_meaning(source, possible, hints)
    for note in possible[0].notes:
        warn(note)
    return _as_mixed(source, state) if options.mixed else state


def _as_mixed(source: Source, state: State) -> MixedState:
    if not isinstance(state, QubitState | SparseState):
        raise source.error("it holds qudits, but only qubits have mixed states")
    with source.blamed():
        return as_mixed(to_dense(state) if isinstance(state, SparseState) else state)


def _checked(options: Options) -> Options:
    check_mixed(options)
    if options.num_qubits is not None:
        as_num_qubits(options.num_qubits)
    if options.first_index is not None:
        as_count(options.first_index, "first_index", maximum=1)
    if options.dimension is None:
        return options
    return options._replace(dimension=as_dimension(options.dimension))


def _attempt(name: str, source: Source, options: Options) -> _Attempt:
    source.skipped, source.notes = [], []
    try:
        check_dimension(source, name, options.dimension)
        state = READERS[name](source, options)
        if options.num_qubits not in (None, size_of(state)) and not options.purify:
            wanted = option("num_qubits", options.num_qubits)
            raise source.error(f"it has {describe_sites(state)}, not {wanted}")
    except InputError as error:
        return _Attempt(
            name, with_more(naming_mixed(error, options), source.describe_skipped()), []
        )
    return _Attempt(name, state, source.notes)


def _only_meaning(source: Source, possible: list[_Attempt], hints: dict[str, str]) -> State:
    states = {a.format: a.result for a in possible if isinstance(a.result, State)}
    if len(states) < len(possible):
        raise _explain(source, possible)
    (first_format, first), *others = states.items()
    for format, state in others:
        if state != first:
            reason = f"{hints[format]}, so " if format in hints else ""
            raise source.error(
                f"{reason}it is a state of {describe_sites(first)} with "
                f"{option('format', first_format)}, and another of {size_of(state)} with "
                f"{option('format', format)}; pass one of those"
            )
    return first


def _explain(source: Source, attempts: list[_Attempt], advice: str = "") -> InputError:
    """One error for all attempts. It names a format as an option only if that could succeed."""

    def cause(attempt: _Attempt) -> str:
        with_format = f"with {option('format', attempt.format)}"
        if isinstance(attempt.result, State):
            return f"{with_format} it is a state"
        if isinstance(attempt.result, UndecidedError):
            return f"{with_format}: {attempt.result.detail}"
        return f"as {attempt.format}: {attempt.result.detail}"

    message = str(attempts[0].result)
    if len(attempts) > 1:
        message = f"{source.name}, {'. Or '.join(map(cause, attempts))}"
    error_type = LimitError if isinstance(attempts[0].result, LimitError) else InputError
    return error_type(message + advice)


def _advice(source: Source, tried: list[str], options: Options) -> str:
    """Other ways to read the file, each of which has just been tried."""
    others = dict.fromkeys(o for name in tried for o in _UNLIKELY.get(name, []) if o not in tried)
    working = [
        option("format", name) for name in others if _attempt(name, source, options).is_possible
    ]
    if "check-matrix" in tried or "edges" in tried:
        working += _as_gf4(source, options)
    advice = f". It can be read with {' or '.join(working)}" if working else ""
    with contextlib.suppress(InputError):
        if "check-matrix" in tried:
            table = matrices.read_table(source, options.dimension)
            if not matrices.names_its_halves(table):
                advice += f". If it is half of a CSS code, such as the X checks, {use('load_css')}"
    return advice


def _as_gf4(source: Source, options: Options) -> list[str]:
    """The options that read the file as a code on qubits over GF(4), if it is not simply bits."""
    with contextlib.suppress(InputError):
        matrices.read_table(source)
        return []
    if _attempt("gf4", source, options).is_possible:
        return [option("format", "gf4")]
    if _attempt("gf4", source, options._replace(purify=True)).is_possible:
        return [f"{option('format', 'gf4')} with {option('purify', True)}"]
    return []
