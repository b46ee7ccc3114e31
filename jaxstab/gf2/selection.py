"""Which kernels run on the CPU, and why."""

import functools
import os
from typing import NamedTuple

from jaxstab.errors import InputError
from jaxstab.gf2 import cpu

_SETTINGS = ("portable", "native", *cpu.INSTRUCTION_SETS)


class Selection(NamedTuple):
    instruction_set: str | None  # None for the portable kernels
    reason: str


@functools.cache
def select_kernels() -> Selection:
    """Follow $JAXSTAB_KERNELS, read once, or else take the fastest kernels that load."""
    setting = os.environ.get("JAXSTAB_KERNELS", "")
    forced = f"JAXSTAB_KERNELS={setting}"
    if setting and setting not in _SETTINGS:
        raise InputError(f"{forced} is not one of {', '.join(_SETTINGS)}")
    if setting == "portable":
        return Selection(None, f"forced by {forced}")

    candidates = [setting] if setting in cpu.INSTRUCTION_SETS else cpu.INSTRUCTION_SETS
    try:
        chosen = next(filter(cpu.use_instruction_set, candidates), None)
    except OSError as error:
        if setting:
            raise InputError(f"{forced}, but {error}") from None
        return Selection(None, str(error))
    if chosen is None:
        raise InputError(f"{forced}, but this processor lacks that instruction set")
    return Selection(chosen, f"forced by {forced}" if setting else "the widest this processor has")
