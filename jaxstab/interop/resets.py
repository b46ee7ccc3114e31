"""Warns if a circuit's true state is mixed, because a reset has hidden an outcome.

A simulator resets a qubit by measuring it. If that qubit is entangled, the others then hold one
outcome's state, where the true state is the average over both.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxstab.algebra import linalg
from jaxstab.base.extras import require
from jaxstab.bits.words import pack
from jaxstab.errors import warn
from jaxstab.interop.trajectories import list_qubits, simulator_state
from jaxstab.runtime.programs import run_on_host

# Is given the simulator and a qubit, just before that qubit is reset.
BeforeReset = Callable[[Any, int], None]

# With more hidden outcomes than this and than qubits, the state is taken to be mixed.
_MOST_FOLLOWED = 256


class _TooMany(Exception):
    pass


def run_and_check_resets(run: Callable[[Any, BeforeReset], None], simulator: Any) -> None:
    """`run` applies the circuit to a simulator. It is called again if some reset is in doubt."""
    entangled: set[int] = set()

    def note(simulator: Any, qubit: int) -> None:
        if _is_entangled(simulator, qubit):
            entangled.add(qubit)

    run(simulator, note)
    if entangled and _ends_mixed(run, simulator.num_qubits):
        warn(
            f"the circuit resets {list_qubits(entangled)} while entangled, so its true state is "
            "mixed, and this is the state for one hidden outcome, which may be more entangled; "
            "for the true state, write each such reset as a swap with a new qubit, and trace_out "
            "those qubits"
        )


def _is_entangled(simulator: Any, qubit: int) -> bool:
    return not simulator.peek_bloch(qubit).weight


def _ends_mixed(run: Callable[[Any, BeforeReset], None], num_qubits: int) -> bool:
    """Later resets and measurements may undo the damage, so follow the environment to the end."""

    def move_to_environment(simulator: Any, qubit: int) -> None:
        if simulator.num_qubits > num_qubits + max(num_qubits, _MOST_FOLLOWED):
            raise _TooMany
        if _is_entangled(simulator, qubit):
            simulator.swap(qubit, simulator.num_qubits)

    simulator = require("stim", "stim").TableauSimulator(seed=0)
    simulator.set_num_qubits(num_qubits)
    try:
        run(simulator, move_to_environment)
    except _TooMany:
        return True
    x, z, _ = simulator_state(simulator)
    columns = np.hstack([x[:, num_qubits:], z[:, num_qubits:]])
    # The entropy of the environment is the rank of its columns, less its size.
    return bool(run_on_host(lambda: linalg.rank(pack(columns))) > simulator.num_qubits - num_qubits)
