"""Lets Ctrl-C end a call whose time goes to native kernels.

Python handles a signal only between its own steps. So long work runs on other threads while the
caller waits. If that wait ends in an exception, the kernels are told to stop.
"""

import _thread
import atexit
import contextlib
import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

import jax

T = TypeVar("T")

# Odd while the kernels are being cancelled, and even otherwise. They read it as they work, and any
# kernel that overlaps a cancellation fails, so none returns a partial result.
CANCELLATIONS = ctypes.c_uint32(0)
# The portable kernels cannot be cancelled, so the wait for cancelled work must have an end.
_MOST_SECONDS, _POLL_SECONDS = 1.0, 0.01
# JAX raises the second for a program that it has run before.
_PROGRAM_FAILURES = (jax.errors.JaxRuntimeError, ValueError)
# For each program that outlasted that wait, the function that tells whether it has ended.
_outlasting: list[Callable[[], bool]] = []


def finish(start: Callable[[], T]) -> T:
    """Start a compiled program, and wait for its results."""

    def attempt() -> T:
        try:
            results = start()
            arrays = _arrays_on_cpu(results)
        except KeyboardInterrupt:
            # The program may be running already, and nothing is left that could say when it ends.
            _cancel_kernels(lambda: False)
            raise
        with _cancelled_if_interrupted(lambda: _are_ready(arrays)):
            for array in arrays:
                array.block_until_ready()
        return results

    # XLA would queue this program behind those, whose kernels may only just have begun.
    while _outlasting and threading.current_thread() is threading.main_thread():
        _cancel_kernels(_outlasting[-1])
        if _outlasting[-1]():
            _outlasting.pop()
    try:
        return _repeated_if_cancelled(attempt)
    except _PROGRAM_FAILURES as error:
        # Ctrl-C has struck JAX's own code around a callback. Only the text tells.
        if "KeyboardInterrupt" in str(error):
            raise KeyboardInterrupt from None
        raise


def run_kernel(kernel: Callable[[], None], may_be_long: bool) -> None:
    """Call a native kernel directly, and not as part of a compiled program."""
    if may_be_long and threading.current_thread() is threading.main_thread():
        _run_on_another_thread(kernel)
    else:
        _repeated_if_cancelled(kernel)


def _run_on_another_thread(kernel: Callable[[], None]) -> None:
    outcome: Future[None] = Future()

    def work() -> None:
        try:
            kernel()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    with _cancelled_if_interrupted(outcome.done):
        try:
            threading.Thread(target=work, daemon=True).start()
        except RuntimeError:
            # No thread can start once Python is shutting down, or if the system has none left.
            work()
        # A wait without a timeout would miss a signal that another thread receives.
        while not outcome.done():
            with contextlib.suppress(TimeoutError):
                outcome.exception(timeout=0.1)
    outcome.result()


@contextlib.contextmanager
def _cancelled_if_interrupted(has_ended: Callable[[], bool]) -> Iterator[None]:
    try:
        yield
    except jax.errors.JaxRuntimeError:
        raise  # The program failed by itself.
    except BaseException:
        _cancel_kernels(has_ended)
        if not has_ended():
            _outlasting.append(has_ended)
        raise


def _cancel_kernels(has_ended: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _MOST_SECONDS
    try:
        CANCELLATIONS.value |= 1
        while not has_ended() and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
    finally:
        CANCELLATIONS.value = (CANCELLATIONS.value | 1) + 1


def _repeated_if_cancelled(attempt: Callable[[], T]) -> T:
    """A cancellation stops the kernels of all threads. Those that were not interrupted go again."""
    while True:
        before = CANCELLATIONS.value
        try:
            return attempt()
        except (MemoryError, ValueError, jax.errors.JaxRuntimeError):
            was_cancelled = before % 2 == 1 or CANCELLATIONS.value != before
            if not was_cancelled or threading.current_thread() is threading.main_thread():
                raise
        time.sleep(_POLL_SECONDS)


def _arrays_on_cpu(results: Any) -> list[Any]:
    """Other devices are left to run ahead of Python, which is how they are kept busy."""
    arrays = (leaf for leaf in jax.tree.leaves(results) if isinstance(leaf, jax.Array))
    known = [array for array in arrays if not isinstance(array, jax.core.Tracer)]
    # All results of one program are on the same devices.
    return known if known and next(iter(known[0].devices())).platform == "cpu" else []


def _are_ready(arrays: list[Any]) -> bool:
    return all(array.is_ready() for array in arrays)


def _cancel_at_exit() -> None:
    """After Ctrl-C in a user's own jitted function, JAX would wait for that function to finish."""
    if isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        arrays = jax.live_arrays()
        _cancel_kernels(lambda: _are_ready(arrays))


def repeat_swallowed_interrupts() -> None:
    """JAX has a callback for garbage collection. Python ignores a Ctrl-C that strikes in there."""
    report = sys.unraisablehook

    def hook(ignored: Any) -> None:
        is_in_jax = str(getattr(ignored.object, "__module__", "")).startswith("jax.")
        if is_in_jax and ignored.exc_type is KeyboardInterrupt:
            # From another thread and later, or it would strike in this hook.
            threading.Timer(_POLL_SECONDS, _thread.interrupt_main).start()
        else:
            report(ignored)

    sys.unraisablehook = hook


def watch_exit() -> None:
    """Handlers run last to first, so this one must be registered after JAX's own."""
    atexit.register(_cancel_at_exit)
