"""Libraries that only some features need."""

import importlib
from typing import Any

from jaxstab.errors import MissingExtraError


def require(module: str, extra: str) -> Any:
    """Import a module, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]} ({error}); in the jaxstab clone, run "
            f'pip install ".[{extra}]"'
        ) from error


def comes_from(value: object, library: str) -> bool:
    """Whether an object belongs to a library, without importing that library."""
    return any(base.__module__.partition(".")[0] == library for base in type(value).__mro__)
