"""Which kernels run on a CPU and on a GPU, and why."""

import functools
import os
from typing import NamedTuple

from jaxstab.errors import InputError
from jaxstab.kernels import cpu
from jaxstab.kernels.cuda.trust import CudaKernels

_SETTINGS = ("portable", "native", *cpu.INSTRUCTION_SETS, "cuda")


class Selection(NamedTuple):
    instruction_set: str | None  # None for the portable kernels
    reason: str


@functools.cache
def select_kernels() -> Selection:
    """For a CPU, follow $JAXSTAB_KERNELS, read once, or else take the fastest kernels that load."""
    setting = _read_setting().replace("cuda", "")
    forced = f"JAXSTAB_KERNELS={setting}"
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


@functools.cache
def select_cuda_kernels() -> CudaKernels:
    return CudaKernels(_read_setting())


def _read_setting() -> str:
    setting = os.environ.get("JAXSTAB_KERNELS", "")
    if setting and setting not in _SETTINGS:
        raise InputError(f"JAXSTAB_KERNELS={setting} is not one of {', '.join(_SETTINGS)}")
    return setting
