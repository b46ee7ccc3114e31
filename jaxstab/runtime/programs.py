"""`program`, through which every numerical function runs: in NumPy, compiled, or traced."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

import jax
import numpy as np

from jaxstab.base.checks import is_traced
from jaxstab.base.ownership import owned
from jaxstab.runtime import forks, interrupts, paths, transfers
from jaxstab.runtime.arrays import NeedsCompiler, on_host
from jaxstab.runtime.paths import attempt_in_numpy, eager_if_known, is_tracing, usual_promotion
from jaxstab.runtime.recent import Recent

T = TypeVar("T")

# Both tables are keyed by a function, its static arguments, and the shapes of the others.
_numpy_calls: Recent[int] = Recent(4096)
# In place of that count, once such calls have been sent to XLA.
_COMPILED = -1
# A compiled program takes up to 230 memory maps, and Linux allows a process 65,530.
_compiled: Recent[Callable[..., Any]] = Recent(160)

_INSIDE_PROGRAM = ContextVar("inside_program", default=False)


# While a rehearsal lasts, this yields once for each program that it may still call.
CALLS_LEFT: ContextVar[Iterator[int] | None] = ContextVar("calls_left", default=None)


class HostValue:
    """A first argument that is no array, such as a sparse state. A program runs on it as Python."""


def program(function: Callable[..., T]) -> Callable[..., T]:
    """As `jax.jit`, for a function written in `arrays.xp`. Keyword-only arguments are static.

    The function never sees memory that its caller can change. An eager call runs in NumPy or in
    XLA, as `paths` decides, and on a CPU it returns only when its result is ready.
    """
    static = static_names(function)
    for_tracing = _jit(function)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> T:
        if on_host():
            return function(*args, **kwargs)
        if CALLS_LEFT.get() is not None:
            return take_step(lambda: call(*args, **kwargs))

        fixed = {name: kwargs.pop(name) for name in static if name in kwargs}
        given, structure = jax.tree.flatten((args, kwargs))
        if given and isinstance(given[0], HostValue):
            return function(*args, **kwargs, **fixed)
        arrays = given if _INSIDE_PROGRAM.get() else [owned(array) for array in given]

        def run(version: Callable[..., T], arrays: list[Any] = arrays) -> T:
            own_args, own_kwargs = jax.tree.unflatten(structure, arrays)
            return version(*own_args, **own_kwargs, **fixed)

        # Moving arguments and results is part of the call, on either path.
        with jax.transfer_guard("allow"):
            if is_traced(arrays):
                return run(for_tracing)
            forced = paths.forced_path()
            may_use_numpy = paths.suits_numpy(arrays, forced)
            shapes = tuple(getattr(array, "shape", ()) for array in arrays)
            key = function, structure, shapes, tuple(fixed.items()), may_use_numpy

            has_left_numpy = not may_use_numpy or _numpy_calls.get(key) == _COMPILED
            compiled = _compiled.get(key) if has_left_numpy and forced != "numpy" else None
            # JAX takes compiler options only for an outermost call.
            if (compiled is None or own_compiler_options()) and is_tracing():
                return run(for_tracing)
            if compiled is None:
                if may_use_numpy:
                    in_numpy = functools.partial(run, function)
                    result = _try_numpy(key, in_numpy, arrays, is_forced=forced == "numpy")
                    if result is not None:
                        return result
                compiled = _compile(key, function)
            return interrupts.finish(lambda: run(compiled))

    return call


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


def _try_numpy(
    key: Hashable, run: Callable[[list[Any]], T], arrays: list[Any], is_forced: bool
) -> T | None:
    """The result, or None if this call must be compiled."""
    # A small call whose program was dropped comes back to NumPy, and does not compile at once.
    calls = max(0, _numpy_calls.get(key) or 0)
    if calls >= paths.NUMPY_CALLS and not is_forced:
        return None
    in_numpy = transfers.fetch(arrays)
    try:
        with paths.attempt_in_numpy(is_forced) as attempt:
            result = run(in_numpy)
    except NeedsCompiler:
        return None
    _numpy_calls.put(key, calls + attempt.counts_as)
    return transfers.put(jax.tree.map(_as_result, result))


def _as_result(array: Any) -> Any:
    """NumPy counts in int64, where a compiled program counts in int32."""
    return owned(np.asarray(array, np.int32 if array.dtype == np.int64 else None, order="C"))


def _compile(key: Hashable, function: Callable[..., T]) -> Callable[..., T]:
    """Each key has a `jit` of its own, because JAX frees programs only together with their jit."""
    forks.refuse_in_fork("this call")
    _numpy_calls.put(key, _COMPILED)
    return _compiled.get(key) or _compiled.put(key, _jit(function, own_compiler_options()))


def _jit(function: Callable[..., T], options: dict[str, Any] | None = None) -> Callable[..., T]:
    @functools.wraps(function)
    def traced(*args: Any, **kwargs: Any) -> T:
        token = _INSIDE_PROGRAM.set(True)
        try:
            with usual_promotion():
                return function(*args, **kwargs)
        finally:
            _INSIDE_PROGRAM.reset(token)

    return jax.jit(traced, static_argnames=static_names(function), compiler_options=options)


def run_on_host(program: Callable[..., Any], *arrays: Any, **static: Any) -> Any:
    """However large the arrays are, since their shapes will not come again to repay compiling."""
    try:
        with attempt_in_numpy(is_forced=True):
            return program(*arrays, **static)
    except NeedsCompiler:
        # Without native kernels there is no other way.
        with eager_if_known():
            return np.asarray(program(*arrays, **static))


class _Enough(BaseException):
    """Not an Exception, so that the user's function does not catch it."""


@contextlib.contextmanager
def rehearsing(most_calls: int, unroll_loops: bool) -> Iterator[None]:
    """Leaves the block after so many programs. With `unroll_loops`, `lax.scan` runs in Python."""
    token = CALLS_LEFT.set(iter(range(most_calls)))
    try:
        with contextlib.suppress(_Enough), jax.disable_jit(unroll_loops):
            yield
    finally:
        CALLS_LEFT.reset(token)


def take_step(run_program: Callable[[], T]) -> T:
    """Count one program, which itself runs as it would outside a rehearsal."""
    if next(CALLS_LEFT.get() or iter(()), None) is None:
        raise _Enough
    token = CALLS_LEFT.set(None)
    try:
        with jax.disable_jit(False):
            return run_program()
    finally:
        CALLS_LEFT.reset(token)
