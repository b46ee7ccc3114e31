"""Hands a kernel's arguments to its portable, CPU or CUDA implementation."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
from jax import Array, lax

from jaxstab.kernels import cpu, ffi, portable
from jaxstab.kernels.cuda import trust
from jaxstab.kernels.selection import mention_slow_kernels, select_cuda_kernels, select_kernels
from jaxstab.runtime.arrays import on_host, require_compiler
from jaxstab.runtime.chunks import chunk_size, map_chunks

# The portable kernels pass over a chunk once per panel, so on a CPU it should stay in cache:
# well inside if that leaves enough matrices to vectorise across, and in any case not far outside.
_LOW_CACHE_BYTES, _HIGH_CACHE_BYTES = 256 << 10, 1 << 20
_MIN_LANES = 64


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
    if operation in ffi.OPERATIONS and (
        kernel := select_cuda_kernels().find(operation, arrays[0].shape)
    ):
        compiled[trust.PLATFORM.lower()] = kernel
    default = partial(run_portable, operation, **for_portable)
    if not compiled:
        return default(*arrays)
    return lax.platform_dependent(*arrays, default=default, **compiled)


def run_portable(operation: str, *arrays: Array, **options: Any) -> Any:
    """A portable kernel. One that eliminates takes its batch in chunks."""
    kernel = partial(getattr(portable, operation), **options)
    item_bytes = arrays[0].nbytes // len(arrays[0])
    if operation == "measure_paulis":
        # It reduces the x, the z and a record, side by side, and keeps copies of all.
        return map_chunks(kernel, arrays, 1, chunk_size(8 * item_bytes))
    if operation not in ffi.ELIMINATIONS:
        return kernel(*arrays)
    chunk = chunk_size(item_bytes)
    if jax.default_backend() == "cpu":
        chunk = max(_LOW_CACHE_BYTES // item_bytes, _MIN_LANES)
        chunk = min(chunk, max(_HIGH_CACHE_BYTES // item_bytes, 1))
    return map_chunks(kernel, arrays, 1, chunk)
