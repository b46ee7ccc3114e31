"""Resets and erasures, which leave a mixed state where a simulator holds only pure ones.

A simulator resets a qubit by measuring it. If that qubit is entangled, the others then hold one
outcome's state, where the true state is the average over both. So for the true state, whatever is
reset or erased moves to further qubits of the simulator, which nothing touches again.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxstab.base.extras import require
from jaxstab.errors import option, warn
from jaxstab.interop.trajectories import CheckMatrix, list_qubits, simulator_state

# A smaller environment is not worth shrinking.
_FEW_QUBITS = 64


class Environment:
    """Is told of each reset and erasure. It takes in those qubits only if it `is_kept`."""

    def __init__(self, simulator: Any, seed: int, is_kept: bool) -> None:
        self.simulator, self.num_qubits = simulator, simulator.num_qubits
        self.reset_while_entangled: set[int] = set()
        self._random, self._is_kept = np.random.default_rng(seed), is_kept

    def before_reset(self, qubit: int) -> None:
        if self.simulator.peek_bloch(qubit).weight:
            return
        self.reset_while_entangled.add(qubit)
        if self._is_kept:
            self.simulator.swap(qubit, self._new_qubit())

    def erase(self, qubit: int, chance: float) -> None:
        """With that chance. Whether it struck is the next outcome."""
        strikes = self._random.random() < chance
        self.simulator.do(require("stim", "stim").Circuit(f"MPAD {strikes:d}"))
        if strikes:
            self.before_reset(qubit)
            self.simulator.reset_x(qubit)
            self.simulator.cx(qubit, self._new_qubit())

    def stabilizers(self) -> CheckMatrix:
        """Those of the circuit's own qubits. Identities fill them up to one for each qubit."""
        size, copy = self.num_qubits, self.simulator.copy()
        if copy.num_qubits == size:
            return simulator_state(copy)
        # Stim eliminates from the first qubit on, so the environment goes in front.
        first = max(size, copy.num_qubits - size)
        copy.swap(*(own for qubit in range(size) for own in (qubit, first + qubit)))
        rows = np.zeros((size, 2 * size + 1), bool)
        inside = (own for own in copy.canonical_stabilizers() if not own[:first].weight)
        for row, pauli in zip(rows, inside, strict=False):
            row[:] = np.concatenate([*pauli[first:].to_numpy(), [pauli.sign == -1]])
        return rows[:, :size], rows[:, size:-1], rows[:, -1]

    def _new_qubit(self) -> int:
        if self.simulator.num_qubits >= 3 * self.num_qubits + _FEW_QUBITS:
            self._shrink()
        return self.simulator.num_qubits

    def _shrink(self) -> None:
        """Prepare the same state anew, with a Bell pair for each stabilizer that it lacks."""
        stim, size = require("stim", "stim"), self.num_qubits
        strings = [
            stim.PauliString.from_numpy(xs=x, zs=z, sign=-1 if is_negative else 1)
            for x, z, is_negative in zip(*self.stabilizers(), strict=True)
        ]
        count = sum(string.weight > 0 for string in strings)
        encoder = stim.Tableau.from_stabilizers(
            strings, allow_redundant=True, allow_underconstrained=True
        )
        self.simulator.set_inverse_tableau(stim.Tableau(size))
        for qubit in range(count, size):
            self.simulator.h(qubit)
            self.simulator.cx(qubit, self.simulator.num_qubits)
        self.simulator.do_tableau(encoder, range(size))


def final_rows(
    run: Callable[[Environment], None], simulator: Any, seed: int, mixed: bool
) -> CheckMatrix:
    """Of the state that `run` leaves. Unless it may be `mixed`, that gives a warning if it is."""
    run(environment := Environment(simulator, seed, is_kept=mixed))
    if not mixed and environment.reset_while_entangled and _ends_mixed(run, simulator.num_qubits):
        warn(
            f"the circuit resets {list_qubits(environment.reset_while_entangled)} while entangled, "
            "so its true state is mixed, and this is the state for one hidden outcome, which may "
            f"be more entangled; for the true state, load it with {option('mixed', True)}, or use "
            "MixedState.from_stim or MixedState.from_qiskit"
        )
    return environment.stabilizers()


def _ends_mixed(run: Callable[[Environment], None], num_qubits: int) -> bool:
    """Later resets and measurements may undo the damage, so follow the environment to the end."""
    simulator = require("stim", "stim").TableauSimulator(seed=0)
    simulator.set_num_qubits(num_qubits)
    x, z, _ = final_rows(run, simulator, 0, mixed=True)
    return not (x | z).any(-1).all()
