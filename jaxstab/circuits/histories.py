"""What whole circuits have in common: a start, and a measure that is taken as they go."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any, TypeVar

import jax
import numpy as np
from jax import lax

from jaxstab.base.checks import is_traced
from jaxstab.errors import InputError
from jaxstab.runtime.paths import xp
from jaxstab.states.verbs import require_state

Carry = TypeVar("Carry")
T = TypeVar("T")


def check_start(initial: Any, num_qubits: int, verb: str) -> None:
    require_state(initial, verb, "initial")
    if initial.num_qubits < num_qubits:
        raise InputError(
            f"the circuit acts on {num_qubits} qubits, but the initial state has only "
            f"{initial.num_qubits}; add the others with tensor_product"
        )


def check_measure(measure: Any) -> None:
    if not callable(measure):
        raise InputError(f"measure must be a function of the states, got {measure!r}")


def follow(step: Callable[[Carry, Any], tuple[Carry, T]], carry: Carry, times: Any) -> T:
    """What `lax.scan` would stack, for a `step` that calls a user's measure."""
    if is_traced(carry):
        return lax.scan(step, carry, times)[1]
    # A loop in Python lets that measure see values, and compiles nothing anew for a new function.
    records = []
    for number in range(len(jax.tree.leaves(times)[0])):
        carry, record = step(carry, jax.tree.map(itemgetter(number), times))
        records.append(record)
    library: Any = xp if is_traced(records) else np
    return jax.tree.map(lambda *arrays: library.stack(arrays), *records)
