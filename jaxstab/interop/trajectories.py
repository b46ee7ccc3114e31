"""What circuits from Stim and from Qiskit share: limits, a simulator, and the final readout."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import FEWER_QUBITS, as_count, describe_count
from jaxstab.base.extras import require
from jaxstab.errors import InputError, LimitError, warn

CheckMatrix = tuple[NDArray[np.bool_], NDArray[np.bool_], NDArray[np.bool_]]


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


def simulator_state(simulator: Any) -> CheckMatrix:
    # A simulator holds the inverse of the tableau that prepares its state.
    return tableau_state(simulator.current_inverse_tableau().inverse())


def tableau_state(tableau: Any) -> CheckMatrix:
    """The images of each Z stabilize what the tableau makes of |0…0>."""
    _, _, x, z, _, signs = tableau.to_numpy()
    return x, z, signs


def skips_readout(before_readout: bool | None, read: Collection[int], num_qubits: int) -> bool:
    """Follow the user's choice. Without one, keep the readout of these qubits, and say so."""
    if read and before_readout is None:
        effect = "a product state" if len(read) == num_qubits else "them unentangled"
        warn(
            f"the circuit ends by measuring {len(read)} of its {num_qubits} qubits, which leaves "
            f"{effect}; for the state before that, pass before_readout=True"
        )
    return bool(before_readout)
