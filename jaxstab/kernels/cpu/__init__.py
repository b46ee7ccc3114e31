"""The C++ kernels for CPUs. Each has a twin in `portable` of the same name."""

import ctypes
import functools
import importlib.util
import re
from typing import Any

import jax
import jaxlib.version
import numpy as np
from jax import Array

from jaxstab.kernels import ffi
from jaxstab.runtime.pieces import count_cores

INSTRUCTION_SETS = ("avx512", "avx2", "baseline")


def call(operation: str, *arrays: Array) -> Any:
    """A kernel as part of a JAX program."""
    return ffi.call(f"jaxstab_{operation}", operation, *arrays, name=operation)


def run(operation: str, *arrays: Any) -> Any:
    """The same kernel on NumPy's arrays, at once."""
    inputs = [np.ascontiguousarray(array) for array in arrays]
    outputs = [np.empty(kind.shape, kind.dtype) for kind in ffi.result_types(operation, inputs)]
    # Each is an Array of kernels.h.
    fields = [(a.ctypes.data, a[:1].nbytes, *a.shape, 0, 0, 0)[:6] for a in inputs + outputs]
    described = np.array(fields, np.uint64).tobytes()
    counts = len(inputs), len(outputs), count_cores()
    if failure := _load().jaxstab_run(operation.encode(), described, *counts):
        raise MemoryError(failure.decode())
    return ffi.one_or_all(outputs)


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
    if not hasattr(library, "jaxstab_run"):
        raise OSError("the native kernels are those of an older jaxstab; reinstall")
    library.jaxstab_run.restype = ctypes.c_char_p
    library.jaxstab_use_instruction_set.restype = ctypes.c_bool
    library.jaxstab_jaxlib_version.restype = ctypes.c_char_p
    built, running = library.jaxstab_jaxlib_version().decode(), jaxlib.version.__version__
    # XLA rejects handlers built on newer headers, and would then fail to start at all.
    if _release(built) > _release(running):
        raise OSError(f"the native kernels need jaxlib {built} or newer, but this is {running}")
    handler = jax.ffi.pycapsule(library.jaxstab_handler)
    for operation in (*ffi.OPERATIONS, *ffi.SHORTCUTS, *ffi.MODULAR):
        jax.ffi.register_ffi_target(f"jaxstab_{operation}", handler, platform="cpu")
    return library


def _release(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]
