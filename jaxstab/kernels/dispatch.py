"""Chooses between the portable, CPU and CUDA kernels, and hands each call to one of them."""

import functools
import os
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from jax import Array, lax

from jaxstab.errors import InputError, warn
from jaxstab.kernels import cpu
from jaxstab.kernels.cuda import trust
from jaxstab.kernels.cuda.trust import CudaKernels
from jaxstab.kernels.records import KERNELS
from jaxstab.runtime.chunks import map_chunks
from jaxstab.runtime.paths import on_host, require_compiler
from jaxstab.runtime.transfers import has_accelerator

_SETTINGS = ("portable", "native", *cpu.INSTRUCTION_SETS, "cuda")


def run(operation: str, *arrays: Array, **for_portable: Any) -> Any:
    """Leaves the choice until the program is lowered for a device. No array may be empty."""
    native = select_kernels().instruction_set
    if on_host() and native and not select_cuda_kernels().forced:
        return cpu.run(operation, *arrays)
    require_compiler()
    compiled: dict[str, Callable[..., Any]] = {}
    if native:
        compiled["cpu"] = partial(cpu.call, operation)
    elif not select_cuda_kernels().forced:
        mention_slow_kernels()
    if KERNELS[operation].has_cuda and (
        kernel := select_cuda_kernels().find(operation, arrays[0].shape)
    ):
        compiled[trust.PLATFORM.lower()] = kernel
    default = partial(run_portable, operation, **for_portable)
    if not compiled:
        return default(*arrays)
    return lax.platform_dependent(*arrays, default=default, **compiled)


def run_portable(operation: str, *arrays: Array, **options: Any) -> Any:
    kernel = KERNELS[operation]
    twin = partial(kernel.twin, **options)
    if kernel.twin_chunk is None:
        return twin(*arrays)
    return map_chunks(twin, arrays, 1, kernel.twin_chunk(arrays[0].nbytes // len(arrays[0])))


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
