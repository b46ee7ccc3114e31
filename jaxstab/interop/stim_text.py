"""Stim's circuits from their text."""

import re
from typing import Any

from jaxstab.base import limits
from jaxstab.base.extras import comes_from, require
from jaxstab.errors import InputError, LimitError

_TAG = r"\[[^\]\n]*\]"


def is_stim_circuit(value: Any) -> bool:
    return comes_from(value, "stim") and type(value).__name__ == "Circuit"


def as_stim_circuit(value: Any) -> Any:
    """A user's argument: a circuit, or its text."""
    if is_stim_circuit(value):
        return value
    if not isinstance(value, str):
        raise InputError(f"expected a Stim circuit or its text, got {type(value).__name__}")
    try:
        return parse_circuit(value)
    except InputError as error:
        place = "".join(f"in line {row + 1} of the circuit: " for row in error.rows)
        advice = "for a file, pass stim.Circuit.from_file(path)" * value.endswith(".stim")
        raise type(error)(f"{place}{error}", advice=advice) from None


def parse_circuit(text: str) -> Any:
    """An error has the line that it is about, counted from 0, as its row."""
    stim, depth = require("stim", "stim"), 0
    lines = list_instructions(text)
    # Stim's parser recurses, and would overflow its stack.
    for brace in re.findall("[{}]", re.sub(_TAG, "", "\n".join(lines))):
        if (depth := depth + (1 if brace == "{" else -1)) > limits.CIRCUIT_NESTING:
            raise LimitError(f"blocks nest more than {limits.CIRCUIT_NESTING} deep; flatten some")
    text = "\n".join([*lines, ""]).encode("ascii", "replace").decode()
    try:
        return stim.Circuit(text)
    except (ValueError, IndexError) as error:
        raise InputError(str(error), _find_bad_line(text)) from None


def list_instructions(text: str) -> list[str]:
    """Every line, without its comment. A # inside a tag starts none."""
    code = re.compile(rf"(?:[\s}}]*\w+{_TAG})?[^#]*")
    return [found[0].strip() for line in text.split("\n") if (found := code.match(line))]


def _find_bad_line(text: str) -> list[int]:
    """Stim's errors have no line number, so try each line alone. It may be the braces instead."""
    stim = require("stim", "stim")
    for number, line in enumerate(text.split("\n")):
        try:
            stim.Circuit(line.lstrip("}") + "\n}" * line.endswith("{") + "\n")
        except (ValueError, IndexError):
            return [number]
    return []
