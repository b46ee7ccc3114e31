"""Reads a file in each format that it could be in, and requires that it mean one state."""

import contextlib
from typing import NamedTuple

from jaxstab.base.checks import as_count
from jaxstab.errors import InputError, LimitError, warn
from jaxstab.io import matrices
from jaxstab.io.formats import READERS, candidates, rivals
from jaxstab.io.source import DoubtfulLineError, Options, Source, UndecidedError
from jaxstab.io.unread import refuse_unread_formats
from jaxstab.sampling.random_bits import as_num_qubits
from jaxstab.states.state import StabilizerState

# Formats that a file never shows by itself. If the likely ones fail, these are offered.
_UNLIKELY = {
    "check-matrix": ["signed-check-matrix", "interleaved-check-matrix", "adjlist"],
    "edges": ["adjlist"],
}


class _Reading(NamedTuple):
    """A file taken in one format: a state and its warnings, or else an error."""

    format: str
    result: StabilizerState | InputError
    notes: list[str]

    @property
    def is_possible(self) -> bool:
        """A reading that only lacks an option may still be what the file means."""
        return isinstance(self.result, StabilizerState | UndecidedError)


def read(source: Source, format: str | None, options: Options) -> StabilizerState:
    if options.num_qubits is not None:
        as_num_qubits(options.num_qubits)
    if options.first_index is not None:
        as_count(options.first_index, "first_index", maximum=1)
    refuse_unread_formats(source)
    readings = [
        _read_as(name, source, options) for name in ([format] if format else candidates(source))
    ]
    possible = [reading for reading in readings if reading.is_possible]
    doubtful = [reading for reading in readings if isinstance(reading.result, DoubtfulLineError)]
    if doubtful:
        raise _explain(source, doubtful + possible)
    if not possible:
        raise _explain(source, readings, "" if format else _advice(source, readings, options))
    hinted = [name for reading in possible if not format for name in rivals(source, reading.format)]
    possible += [r for name in hinted if (r := _read_as(name, source, options)).is_possible]
    states = [r.result for r in possible if isinstance(r.result, StabilizerState)]
    if len(states) < len(possible):
        raise _explain(source, possible)
    first = possible[0]
    for rival, state in zip(possible[1:], states[1:], strict=True):
        if state != states[0]:
            raise source.error(
                f'it is a state of {states[0].num_qubits} qubits with format="{first.format}", and '
                f'another of {state.num_qubits} with format="{rival.format}"; pass one of those'
            )
    for note in first.notes:
        warn(note)
    return states[0]


def _read_as(name: str, source: Source, options: Options) -> _Reading:
    source.skipped, source.notes = [], []
    try:
        state = READERS[name](source, options)
        if options.num_qubits not in (None, state.num_qubits) and not options.purify:
            raise source.error(
                f"it has {state.num_qubits} qubits, not num_qubits={options.num_qubits}"
            )
    except InputError as error:
        return _Reading(name, type(error)(f"{error}{source.describe_skipped()}"), [])
    return _Reading(name, state, source.notes)


def _explain(source: Source, readings: list[_Reading], advice: str = "") -> InputError:
    """One error for all readings. It names a format as an option only if that could succeed."""

    def cause(reading: _Reading) -> str:
        if isinstance(reading.result, StabilizerState):
            return f'with format="{reading.format}" it is a state'
        text = str(reading.result).removeprefix(source.name).lstrip(":, ")
        if isinstance(reading.result, UndecidedError):
            return f'with format="{reading.format}": {text}'
        return f"as {reading.format}: {text}"

    is_limit = isinstance(readings[0].result, LimitError)
    causes = f"{source.name}, {'. Or '.join(map(cause, readings))}"
    message = causes if readings[1:] else str(readings[0].result)
    return (LimitError if is_limit else InputError)(message + advice)


def _advice(source: Source, failed: list[_Reading], options: Options) -> str:
    """Other ways to read the file, each of which has just been tried."""
    tried = [reading.format for reading in failed]
    others = dict.fromkeys(o for name in tried for o in _UNLIKELY.get(name, []) if o not in tried)
    working = [f'format="{name}"' for name in others if _read_as(name, source, options).is_possible]
    advice = f". It can be read with {' or '.join(working)}" * bool(working)
    with contextlib.suppress(InputError):
        if "check-matrix" in tried and not matrices.names_its_halves(matrices.read_table(source)):
            advice += ". If it is half of a CSS code, such as the X checks, use load_css"
    return advice
