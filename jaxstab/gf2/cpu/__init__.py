"""The C++ kernels for CPUs, behind `jax.ffi`. Each has a twin in `portable` of the same name."""

import ctypes
import functools
import importlib.util
import re

import jax
import jax.numpy as jnp
import jaxlib.version
from jax import Array
from jax.typing import DTypeLike

INSTRUCTION_SETS = ("avx512", "avx2", "baseline")
_HANDLERS = ("jaxstab_rank", "jaxstab_reduce_rows", "jaxstab_reduce_form", "jaxstab_sweep_ring")


def rank(matrices: Array) -> Array:
    return _call("jaxstab_rank", matrices.shape[:1], jnp.int32, matrices)


def reduce_rows(matrices: Array) -> Array:
    return _call("jaxstab_reduce_rows", matrices.shape, jnp.uint32, matrices)


def reduce_form(matrices: Array) -> Array:
    return _call("jaxstab_reduce_form", (len(matrices), 2), jnp.int32, matrices)


def sweep_ring(matrices: Array, steps: Array) -> Array:
    return _call("jaxstab_sweep_ring", matrices.shape, jnp.uint32, matrices, steps)


def use_instruction_set(name: str) -> bool:
    """Switch every later kernel call to `name`, if this processor has it.

    Raises OSError, with the reason, if there are no usable native kernels.
    """
    return _load().jaxstab_use_instruction_set(name.encode())


def _call(handler: str, shape: tuple[int, ...], dtype: DTypeLike, *arrays: Array) -> Array:
    result = jax.ffi.ffi_call(handler, jax.ShapeDtypeStruct(shape, dtype))(*arrays)
    # Tells shard_map that the result varies across devices as the inputs do. XLA folds it away.
    return sum((0 * array[(0,) * array.ndim].astype(dtype) for array in arrays), result)


@functools.cache
def _load() -> ctypes.CDLL:
    spec = importlib.util.find_spec("_jaxstab_kernels")
    if spec is None:
        raise OSError("no native kernels were built; reinstall with a C++17 compiler on the path")
    library = ctypes.CDLL(spec.origin)
    library.jaxstab_use_instruction_set.restype = ctypes.c_bool
    library.jaxstab_jaxlib_version.restype = ctypes.c_char_p
    built, running = library.jaxstab_jaxlib_version().decode(), jaxlib.version.__version__
    # XLA rejects handlers built on newer headers, and would then fail to start at all.
    if _release(built) > _release(running):
        raise OSError(f"the native kernels need jaxlib {built} or newer, but this is {running}")
    for name in _HANDLERS:
        jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(library[name]), platform="cpu")
    return library


def _release(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]
