"""Circuits in Stim's format, through Stim."""

import re

from jaxstab.base import limits
from jaxstab.base.extras import require
from jaxstab.errors import LimitError
from jaxstab.io.source import Options, Source
from jaxstab.states.state import StabilizerState

_COMMON = "H|S|CX|CZ|CNOT|M|R|RX|REPEAT|QUBIT_COORDS"
_TAG = r"\[[^\]\n]*\]"


def resembles(source: Source) -> bool:
    start = re.compile(
        rf"(?i)(({_COMMON}|I(?=\[))(\[.*\])?(\([-0-9., ]*\))? +!?|MPP +!?[XYZ])[0-9]+([ *]|$)"
    )
    return any(map(start.match, _instructions(source)[:1000]))


def read(source: Source, options: Options) -> StabilizerState:
    stim, depth = require("stim", "stim"), 0
    lines = _instructions(source)
    # Stim's parser recurses, and would overflow its stack.
    for brace in re.findall("[{}]", re.sub(_TAG, "", "\n".join(lines))):
        if (depth := depth + (1 if brace == "{" else -1)) > limits.CIRCUIT_NESTING:
            message = f"blocks nest more than {limits.CIRCUIT_NESTING} deep; flatten some"
            raise source.error(message, error_type=LimitError)
    text = "\n".join([*lines, ""]).encode("ascii", "replace").decode()
    try:
        circuit = stim.Circuit(text)
    except (ValueError, IndexError) as error:
        raise source.error(str(error), *_find_bad_line(text)) from None
    with source.blamed():
        return StabilizerState.from_stim(
            circuit, seed=options.seed, before_readout=options.before_readout
        )


def _instructions(source: Source) -> list[str]:
    """Every line, without its comment. A # inside a tag starts none."""
    code = re.compile(rf"(?:[\s}}]*\w+{_TAG})?[^#]*")
    return [found[0].strip() for line in source.text.split("\n") if (found := code.match(line))]


def _find_bad_line(text: str) -> list[int]:
    """Stim's errors have no line number, so try each line alone. It may be the braces instead."""
    stim = require("stim", "stim")
    for number, line in enumerate(text.split("\n"), 1):
        try:
            stim.Circuit(line.lstrip("}") + "\n}" * line.endswith("{") + "\n")
        except (ValueError, IndexError):
            return [number]
    return []
