"""The errors and warnings that jaxstab raises."""

import inspect
import warnings
from collections.abc import Sequence


class InputError(ValueError):
    """An argument is invalid. The message names the cause and a witness."""

    def __init__(self, message: str, rows: Sequence[int] = ()) -> None:
        super().__init__(message)
        # The witnesses, counted through the whole batch, so that a reader can find their lines.
        self.rows = rows


class LimitError(InputError):
    """A valid request is too large. Raised before its memory is allocated."""


class MissingExtraError(ImportError):
    """An optional library is not installed. The message gives the command."""


class InputWarning(UserWarning):
    """Input was read, but perhaps not as the user meant."""


def warn(message: str, kind: type[Warning] = InputWarning) -> None:
    """Warn at the user's own call, so that each call warns and can be filtered."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("jaxstab."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def describe_failure(error: OSError) -> str:
    cause = error.strerror or str(error)
    return f"{error.filename}: {cause}" if error.filename else cause
