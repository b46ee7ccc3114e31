"""The global random generators of NumPy and of `random`, which all threads share."""

import contextlib
import random
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

_LOCK = threading.RLock()


@contextlib.contextmanager
def reserved() -> Iterator[None]:
    """Keep the ensembles of other threads away from the generators."""
    with _LOCK:
        yield


@contextlib.contextmanager
def borrowed() -> Iterator[None]:
    """As `reserved`, and put the generators back as they were."""
    with reserved():
        of_numpy, of_python = states()
        try:
            yield
        finally:
            np.random.set_state(of_numpy)  # noqa: NPY002
            random.setstate(of_python)


def states() -> tuple[Any, Any]:
    return np.random.get_state(), random.getstate()  # noqa: NPY002


def seed(for_numpy: int, for_python: int) -> None:
    """Each seed has 64 bits."""
    np.random.seed(divmod(for_numpy, 2**32))  # noqa: NPY002
    random.seed(for_python)
