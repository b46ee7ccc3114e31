"""Runs the start of a function eagerly, so that checks see the values that tracing would hide."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TypeVar

import jax

T = TypeVar("T")

# While a rehearsal lasts, this yields once for each program that it may still call.
CALLS_LEFT: ContextVar[Iterator[int] | None] = ContextVar("calls_left", default=None)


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
