"""Programs on NumPy's arrays, for callers that find their shapes in the data as they go."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxstab.runtime.arrays import NeedsCompiler
from jaxstab.runtime.paths import attempt_in_numpy
from jaxstab.runtime.tracing import eager_if_known


def run_on_host(program: Callable[..., Any], *arrays: Any, **static: Any) -> Any:
    """However large the arrays are, since their shapes will not come again to repay compiling."""
    try:
        with attempt_in_numpy(is_forced=True):
            return program(*arrays, **static)
    except NeedsCompiler:
        # Without native kernels there is no other way.
        with eager_if_known():
            return np.asarray(program(*arrays, **static))
