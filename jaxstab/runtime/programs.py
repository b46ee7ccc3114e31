"""`program`, through which every numerical function runs: in NumPy, compiled, or traced."""

import contextlib
import enum
import functools
import inspect
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from jaxstab.base.ownership import owned
from jaxstab.base.types import Shape
from jaxstab.errors import holding
from jaxstab.runtime import forks, interrupts, paths, transfers
from jaxstab.runtime.paths import (
    NeedsCompiler,
    attempt_in_numpy,
    eager_if_known,
    is_tracing,
    on_host,
    usual_promotion,
)
from jaxstab.runtime.recent import Recent

T = TypeVar("T")

# For each `_Call`: how often it has run in NumPy, and its compiled program.
_numpy_calls: Recent[int] = Recent(4096)
# In place of that count, once such calls have been sent to XLA.
_SENT_TO_XLA = -1
# A compiled program takes up to 230 memory maps, and Linux allows a process 65,530.
_compiled: Recent[Callable[..., Any]] = Recent(160)

_INSIDE_PROGRAM = ContextVar("inside_program", default=False)
# While a rehearsal lasts, this yields once for each program that it may still call.
_CALLS_LEFT: ContextVar[Iterator[int] | None] = ContextVar("calls_left", default=None)


class HostValue:
    """A first argument that is no array, such as a sparse state. A program runs on it as Python."""


class _Path(enum.Enum):
    NUMPY = enum.auto()
    COMPILED = enum.auto()
    # As part of a larger function that JAX is tracing.
    TRACED = enum.auto()


class _Call(NamedTuple):
    """What calls must have in common to be counted together, and to share a compiled program."""

    function: Callable[..., Any]
    structure: Hashable
    shapes: tuple[Shape, ...]
    static_arguments: Hashable


def program(function: Callable[..., T]) -> Callable[..., T]:
    """As `jax.jit`, for a function written in `paths.xp`. Keyword-only arguments are static.

    The function never sees memory that its caller can change. An eager call runs in NumPy or in
    XLA, and on a CPU it returns only when its result is ready.
    """
    static = static_names(function)
    for_tracing = _jit(function)

    @functools.wraps(function)
    def run_program(*args: Any, **kwargs: Any) -> T:
        if on_host():
            return function(*args, **kwargs)
        if _CALLS_LEFT.get() is not None:
            return _rehearse_one_call(lambda: run_program(*args, **kwargs))

        fixed = {name: kwargs.pop(name) for name in static if name in kwargs}
        given, structure = jax.tree.flatten((args, kwargs))
        if given and isinstance(given[0], HostValue):
            return function(*args, **kwargs, **fixed)
        arrays = given if _INSIDE_PROGRAM.get() else [owned(array) for array in given]

        def run(version: Callable[..., T], arrays: list[Any] = arrays) -> T:
            own_args, own_kwargs = jax.tree.unflatten(structure, arrays)
            return version(*own_args, **own_kwargs, **fixed)

        shapes = tuple(getattr(array, "shape", ()) for array in arrays)
        call = _Call(function, structure, shapes, tuple(fixed.items()))
        # Moving arguments and results is part of the call, on every path.
        with transfers.allowed():
            match _choose_path(call, arrays):
                case _Path.TRACED:
                    return run(for_tracing)
                case _Path.NUMPY:
                    try:
                        return _run_in_numpy(call, functools.partial(run, function), arrays)
                    except NeedsCompiler:
                        # The work has turned out too large for NumPy.
                        _numpy_calls.put(call, _SENT_TO_XLA)
            return interrupts.finish(functools.partial(run, _compile(call)))

    return run_program


def _choose_path(call: _Call, arrays: list[Any]) -> _Path:
    if any(isinstance(array, jax.core.Tracer) for array in arrays):
        return _Path.TRACED

    forced, has_program = paths.forced_path(), _compiled.get(call) is not None
    # A small call whose program was dropped comes back to NumPy, and does not compile at once.
    has_left_numpy = has_program and forced != "numpy" and _numpy_calls.get(call) == _SENT_TO_XLA
    if not has_left_numpy and paths.suits_numpy(arrays, forced):
        if is_tracing():
            return _Path.TRACED
        if forced == "numpy" or _count_numpy_calls(call) < paths.NUMPY_CALLS:
            return _Path.NUMPY
        _numpy_calls.put(call, _SENT_TO_XLA)

    # Asking whether JAX is tracing takes time, and a compiled program serves in either case. The
    # exception is one with compiler options, which JAX takes only for an outermost call.
    if has_program and not own_compiler_options():
        return _Path.COMPILED
    return _Path.TRACED if is_tracing() else _Path.COMPILED


def _run_in_numpy(call: _Call, run: Callable[[list[Any]], T], arrays: list[Any]) -> T:
    in_numpy = transfers.fetch(arrays)
    with attempt_in_numpy(is_forced=paths.forced_path() == "numpy") as attempt:
        result = run(in_numpy)
    _numpy_calls.put(call, _count_numpy_calls(call) + attempt.counts_as)
    return transfers.put(jax.tree.map(_as_result, result))


def _count_numpy_calls(call: _Call) -> int:
    count = _numpy_calls.get(call)
    return 0 if count is None or count == _SENT_TO_XLA else count


def run_on_host(function: Callable[..., Any], *arrays: Any, **static: Any) -> Any:
    """Run a function that is written in `xp` in NumPy, however large its arrays are.

    This is for callers that find their shapes in the data, which will not repay compiling.
    """
    try:
        with attempt_in_numpy(is_forced=True):
            return function(*arrays, **static)
    except NeedsCompiler:
        # Without native kernels there is no other way.
        with eager_if_known(), transfers.allowed(), usual_promotion():
            return jax.tree.map(np.asarray, function(*arrays, **static))


def static_names(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters
    return [name for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY]


def own_compiler_options() -> dict[str, Any] | None:
    """For every program that jaxstab compiles.

    With several processes, XLA shares out the tuning of a GPU program, and waits a day for the
    shares of the others. Those may never compile it: they may have it cached, or use other kernels.
    """
    return {"xla_gpu_shard_autotuning": False} if jax.distributed.is_initialized() else None


def forget_paths() -> None:
    """Choose between NumPy and XLA as a new process would. Compiled programs are kept."""
    _numpy_calls.clear()


def forget_calls() -> None:
    """Also free the compiled programs."""
    forget_paths()
    _compiled.clear()


def _as_result(array: Any) -> Any:
    """NumPy counts in int64, where a compiled program counts in int32."""
    return owned(np.asarray(array, np.int32 if array.dtype == np.int64 else None, order="C"))


def _compile(call: _Call) -> Callable[..., Any]:
    """Each call has a `jit` of its own, because JAX frees programs only together with their jit."""
    forks.refuse_in_fork("this call")
    return _compiled.get(call) or _compiled.put(call, _jit(call.function, own_compiler_options()))


def _jit(function: Callable[..., T], options: dict[str, Any] | None = None) -> Callable[..., T]:
    @functools.wraps(function)
    def traced(*args: Any, **kwargs: Any) -> T:
        with holding(_INSIDE_PROGRAM, True), usual_promotion():
            return function(*args, **kwargs)

    return jax.jit(traced, static_argnames=static_names(function), compiler_options=options)


class _RehearsalEnds(BaseException):
    """Not an Exception, so that the user's function does not catch it."""


@contextlib.contextmanager
def rehearsing(most_calls: int, unroll_loops: bool) -> Iterator[None]:
    """Run the start of a function eagerly, so that checks see the values that tracing would hide.

    This leaves the block after so many programs. With `unroll_loops`, `lax.scan` runs in Python.
    """
    calls_left = holding(_CALLS_LEFT, iter(range(most_calls)))
    with calls_left, contextlib.suppress(_RehearsalEnds), jax.disable_jit(unroll_loops):
        yield


def _rehearse_one_call(run: Callable[[], T]) -> T:
    """Count one program, which itself runs as it would outside a rehearsal."""
    if next(_CALLS_LEFT.get() or iter(()), None) is None:
        raise _RehearsalEnds
    with holding(_CALLS_LEFT, None), jax.disable_jit(False):
        return run()
