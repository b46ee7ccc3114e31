"""The C++ kernels for CPUs, behind `jax.ffi`. Each has a twin in `portable` of the same name."""

import ctypes
import functools
import importlib.util
import re

import jax
import jaxlib.version
from jax import Array

from jaxstab.gf2 import ffi

INSTRUCTION_SETS = ("avx512", "avx2", "baseline")


def call(operation: str, *arrays: Array) -> Array:
    return ffi.call(f"jaxstab_{operation}", operation, *arrays)


def use_instruction_set(name: str) -> bool:
    """Switch every later kernel call to `name`, if this processor has it.

    Raises OSError, with the reason, if there are no usable native kernels.
    """
    return _load().jaxstab_use_instruction_set(name.encode())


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
    for name in (f"jaxstab_{operation}" for operation in ffi.OPERATIONS):
        jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(library[name]), platform="cpu")
    return library


def _release(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]
