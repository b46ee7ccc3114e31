"""Circuits in Stim's format, through Stim."""

import re

from jaxstab.base import limits
from jaxstab.base.extras import require
from jaxstab.errors import LimitError
from jaxstab.io.source import Options, Source
from jaxstab.states.state import StabilizerState

_COMMON = "H|S|CX|CZ|CNOT|M|R|RX|REPEAT|QUBIT_COORDS"


def resembles(source: Source) -> bool:
    start = re.compile(rf"(?i)(({_COMMON})(\([-0-9., ]*\))? +!?|MPP +!?[XYZ])[0-9]+([ *]|$)")
    return any(start.match(line.text) for line in source.lines[:100])


def read(source: Source, options: Options) -> StabilizerState:
    stim, depth = require("stim", "stim"), 0
    # Stim's parser recurses, and would overflow its stack.
    for brace in re.findall("[{}]", re.sub("#.*", "", source.text)):
        if (depth := depth + (1 if brace == "{" else -1)) > limits.CIRCUIT_NESTING:
            raise LimitError(
                f"{source.name}: blocks nest more than {limits.CIRCUIT_NESTING} deep; flatten some"
            )
    lines = [line.partition("#")[0].strip() for line in source.text.split("\n")]
    text = "\n".join([*lines, ""]).encode("ascii", "replace").decode()
    try:
        circuit = stim.Circuit(text)
    except (ValueError, IndexError) as error:
        raise source.error(str(error), *_find_bad_line(text)) from None
    with source.blamed():
        return StabilizerState.from_stim(
            circuit, seed=options.seed, before_readout=options.before_readout
        )


def _find_bad_line(text: str) -> list[int]:
    """Stim's errors have no line number, so try each line alone. It may be the braces instead."""
    stim = require("stim", "stim")
    for number, line in enumerate(text.split("\n"), 1):
        try:
            stim.Circuit(line.lstrip("}") + "\n}" * line.endswith("{") + "\n")
        except (ValueError, IndexError):
            return [number]
    return []
