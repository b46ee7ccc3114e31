"""What circuits from Stim and from Qiskit share: limits, and a simulator."""

from collections.abc import Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import FEWER_QUBITS, as_count, describe_count
from jaxstab.base.extras import require
from jaxstab.errors import InputError, LimitError

CheckMatrix = tuple[NDArray[np.bool_], NDArray[np.bool_], NDArray[np.bool_]]

_MOST_SHOWN = 16


def new_simulator(num_qubits: int, operations: int, seed: int) -> Any:
    """A Stim simulator in |0…0>, if a circuit of this size is within the limits."""
    if num_qubits == 0:
        raise InputError("the circuit has no qubits")
    as_count(
        num_qubits,
        "the number of qubits in the circuit",
        maximum=limits.CIRCUIT_QUBITS,
        advice=FEWER_QUBITS,
    )
    if operations > (most := min(limits.CIRCUIT_OPERATIONS, limits.CIRCUIT_WORK // num_qubits)):
        raise LimitError(
            f"the circuit unrolls to {describe_count(operations)} operations, above the limit of "
            f"{most:,} for {num_qubits:,} qubits; repeat fewer times, or simulate it in Stim and "
            "pass the simulator"
        )
    seed = as_count(seed, "seed", maximum=2**32 - 1)
    simulator = require("stim", "stim").TableauSimulator(seed=seed)
    simulator.set_num_qubits(num_qubits)
    return simulator


def list_qubits(qubits: Set[int]) -> str:
    """For a message."""
    shown = ", ".join(map(str, sorted(qubits)[:_MOST_SHOWN]))
    more = f" and {len(qubits) - _MOST_SHOWN} more" if len(qubits) > _MOST_SHOWN else ""
    return f"qubit{'s' * (len(qubits) > 1)} {shown}{more}"


def simulator_state(simulator: Any) -> CheckMatrix:
    # A simulator holds the inverse of the tableau that prepares its state.
    return tableau_state(simulator.current_inverse_tableau().inverse())


def tableau_state(tableau: Any) -> CheckMatrix:
    """The images of each Z stabilize what the tableau makes of |0…0>."""
    _, _, x, z, _, signs = tableau.to_numpy()
    return x, z, signs
