"""Hands a kernel's arguments to its portable, CPU or CUDA implementation."""

from collections.abc import Callable
from functools import partial
from typing import Any

from jax import Array, lax

from jaxstab.kernels import cpu
from jaxstab.kernels.cuda import trust
from jaxstab.kernels.records import KERNELS
from jaxstab.kernels.selection import mention_slow_kernels, select_cuda_kernels, select_kernels
from jaxstab.runtime.arrays import on_host, require_compiler
from jaxstab.runtime.chunks import map_chunks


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
