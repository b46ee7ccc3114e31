"""The errors and warnings that jaxstab raises."""

from __future__ import annotations

import contextlib
import enum
import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Fault(enum.Enum):
    """Causes of an InputError that a caller inside jaxstab needs to tell apart."""

    # Generators anticommute or contradict each other.
    INCONSISTENT = enum.auto()
    # Generators fix no pure state, since there are too few.
    TOO_FEW = enum.auto()
    # A code has logical qubits, and no option says what to do with them.
    LOGICAL_QUBITS = enum.auto()
    # The manual gives the same call a meaning when it is traced.
    ONLY_IF_EAGER = enum.auto()


class InputError(ValueError):
    """An argument is invalid. The message names the cause and a witness."""

    def __init__(
        self,
        cause: str = "",
        rows: Sequence[int] = (),
        *,
        advice: str = "",
        fault: Fault | None = None,
        message: str = "",
    ) -> None:
        # Releases have called the first argument by both names.
        cause = cause or message
        super().__init__(f"{cause}; {advice}" if advice else cause)
        # These fields are for jaxstab's own code, which never searches or rewrites a message.
        self.cause, self.fault = cause, fault
        # The witnesses, counted through the whole batch, so that a reader can find their lines.
        self.rows = rows
        # For an error in a file: the message without the file's name.
        self.detail = str(self)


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
    # The line that gave it, which tells one warning from another, whatever numbers they quote.
    origin: tuple[str, int]
    # The argument that the message advises the user to pass, if any.
    option: str | None


_COLLECTED: ContextVar[list[Notice] | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[Warning] = InputWarning, option: str | None = None) -> None:
    """Warn at the user's own call, so that each call warns and can be filtered."""
    frame, level = inspect.currentframe(), 1
    if category is InputWarning and (collected := _COLLECTED.get()) is not None:
        caller = frame.f_back if frame else None
        origin = (caller.f_code.co_filename, caller.f_lineno) if caller else (message, 0)
        collected.append(Notice(message, origin, option))
        return
    while frame and frame.f_globals.get("__name__", "").startswith("jaxstab."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def holding(variable: ContextVar[T], value: T) -> Iterator[T]:
    """Give a context variable this value until the block ends."""
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)


def collecting_warnings() -> contextlib.AbstractContextManager[Any]:
    """Keep each InputWarning in a list. Unlike `catch_warnings`, this spares other threads."""
    return holding(_COLLECTED, [])


class Spelling:
    """How advice names the library's arguments and functions. The command has its own spelling."""

    def option(self, name: str, value: object) -> str:
        if value is None:
            return f"the argument {name}"
        return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"

    def use(self, function: str) -> str:
        return f"use {function}"


_IN_PYTHON = Spelling()
_SPELLING = ContextVar("spelling", default=_IN_PYTHON)


def option(name: str, value: object = None) -> str:
    """An argument, with its `value` if one is given, as the user would type it."""
    return _SPELLING.get().option(name, value)


def use(function: str) -> str:
    """The advice to call one of the library's functions."""
    return _SPELLING.get().use(function)


def spelled(spelling: Spelling) -> contextlib.AbstractContextManager[Spelling]:
    return holding(_SPELLING, spelling)


def describe_failure(error: OSError) -> str:
    cause = error.strerror or str(error)
    return f"{error.filename}: {cause}" if error.filename else cause
