"""Which kernels run on a CPU and on a GPU, and why."""

import functools
import os
from typing import NamedTuple

from jaxstab.errors import InputError, warn
from jaxstab.kernels import cpu
from jaxstab.kernels.cuda.trust import CudaKernels
from jaxstab.runtime.transfers import has_accelerator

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
def mention_slow_kernels() -> None:
    """Once, before a CPU first compiles portable kernels that nobody asked for."""
    if _read_setting() != "portable" and not has_accelerator():
        warn(
            "jaxstab is using its portable kernels. They give the same answers, but every small "
            "call compiles, and large ones take several times as long, or for your own circuits a "
            f"hundred. The cause: {select_kernels().reason}. "
            "JAXSTAB_KERNELS=portable silences this",
            RuntimeWarning,
        )


@functools.cache
def select_cuda_kernels() -> CudaKernels:
    return CudaKernels(_read_setting())


def _read_setting() -> str:
    setting = os.environ.get("JAXSTAB_KERNELS", "")
    if setting and setting not in _SETTINGS:
        raise InputError(f"JAXSTAB_KERNELS={setting} is not one of {', '.join(_SETTINGS)}")
    return setting
