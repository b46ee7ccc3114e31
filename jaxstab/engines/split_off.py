"""The share of Z that falls to the Bell pairs and GHZ states that were split off a state.

One that the parties T share gives p^(components - n), where the components are those of the
invariant with only the edges of T.
"""

from dataclasses import replace
from functools import partial, singledispatch
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import is_traced
from jaxstab.base.types import AnyArray, SplitOff
from jaxstab.engines.lists import Invariants
from jaxstab.engines.qudit_values import QuditValue
from jaxstab.engines.result import InvariantValue
from jaxstab.invariants import Invariant, count_components
from jaxstab.runtime.exact import float_library, widen
from jaxstab.runtime.paths import to_device


def with_split_off(z: Any, split_off: SplitOff, invariants: Invariants, size: int) -> Any:
    """Z of whole states, from the `z` of what was left of them, which had `size` qubits."""
    if not split_off:
        return z
    log: Any = 0
    for parties, counts in split_off.items():
        each = invariants.tabulate(partial(_log_of_ghz_state, parties))
        log += np.multiply.outer(counts.astype(object), each)
        size += len(parties) * int(counts.max(initial=0))
    return _times_power(z, np.asarray(log, object), invariants.largest.num_replicas * size)


def _log_of_ghz_state(parties: tuple[int, ...], invariant: Invariant) -> int:
    return count_components(invariant, parties) - invariant.num_replicas


@singledispatch
def _times_power(z: Any, log: NDArray[Any], vertices: int) -> Any:
    """Z p^log, where the whole big graph has so many `vertices`."""
    return InvariantValue(
        z.sign, _add_unless(float_library(z).asarray(z.sign) == 0, z.log2, log, vertices // 2)
    )


@_times_power.register
def _times_power_of_prime(z: QuditValue, log: NDArray[Any], vertices: int) -> QuditValue:
    is_zero = float_library(z).asarray(z.zero)[..., None]
    # The exponents are those of |Z|².
    exponents = _add_unless(is_zero, z.exponents, 2 * log[..., None], vertices)
    return replace(z, exponents=exponents)


def _add_unless(is_zero: AnyArray, exponents: AnyArray, more: NDArray[Any], bound: int) -> Any:
    """The exponent of a zero stays 0."""
    wide = widen(exponents, bound, "log Z")
    library = float_library(wide)
    total = library.where(is_zero, 0, library.asarray(wide) + more.astype(wide.dtype))
    return total if is_traced(total) or bound >= 2**31 else to_device(total)
