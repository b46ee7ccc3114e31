"""The errors and warnings that jaxstab raises."""

import contextlib
import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import NamedTuple


class InputError(ValueError):
    """An argument is invalid. The message names the cause and a witness."""

    def __init__(self, message: str, rows: Sequence[int] = ()) -> None:
        super().__init__(message)
        # The witnesses, counted through the whole batch, so that a reader can find their lines.
        self.rows = rows


class LimitError(InputError):
    """A valid request is too large. Raised before its memory is allocated."""


class ForkError(RuntimeError):
    """A call needs XLA, in a forked process where XLA would never return."""


class MissingExtraError(ImportError):
    """An optional library is not installed. The message gives the command."""


class InputWarning(UserWarning):
    """Input was read, but perhaps not as the user meant."""


class Notice(NamedTuple):
    """A warning that was collected, and not shown."""

    message: str
    # The line that gave it, which tells one kind of warning from another.
    origin: tuple[str, int]
    # The argument that the message advises the user to pass, if any.
    option: str | None


_COLLECTED: ContextVar[list[Notice] | None] = ContextVar("collected", default=None)


def warn(message: str, kind: type[Warning] = InputWarning, option: str | None = None) -> None:
    """Warn at the user's own call, so that each call warns and can be filtered."""
    frame, level = inspect.currentframe(), 1
    if kind is InputWarning and (collected := _COLLECTED.get()) is not None:
        caller = frame.f_back if frame else None
        origin = (caller.f_code.co_filename, caller.f_lineno) if caller else (message, 0)
        collected.append(Notice(message, origin, option))
        return
    while frame and frame.f_globals.get("__name__", "").startswith("jaxstab."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[Notice]]:
    """Keep each InputWarning in a list. Unlike `catch_warnings`, this spares other threads."""
    collected: list[Notice] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def option(name: str, value: object = None) -> str:
    """An argument as its user would type it: in Python, or as a flag if the command is running.

    Without a `value`, it is the argument's name alone.
    """
    return _SPELLING.get()(name, value)


@contextlib.contextmanager
def spelling_options(spell: Callable[[str, object], str]) -> Iterator[None]:
    token = _SPELLING.set(spell)
    try:
        yield
    finally:
        _SPELLING.reset(token)


def _as_in_python(name: str, value: object) -> str:
    if value is None:
        return name
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


_SPELLING: ContextVar[Callable[[str, object], str]] = ContextVar("spelling", default=_as_in_python)


def describe_failure(error: OSError) -> str:
    cause = error.strerror or str(error)
    return f"{error.filename}: {cause}" if error.filename else cause
