"""Monitored circuits in Stim, driven as fast as we know how.

Every two-qubit Clifford is a gate on each qubit, at most one entangling gate, and a turn of each
qubit's axes. So a layer is some thirty instructions, each with many targets.
"""

import itertools
import math

import numpy as np
import stim

from speed.tables import timed

_ONE_QUBIT = [
    name for name, gate in stim.gate_data().items() if gate.is_unitary and gate.is_single_qubit_gate
]
_TURNS = ["I", "C_XYZ", "C_ZYX"]
# Twenty cosets of the 576 local gates make up the 11,520 Cliffords.
_COSETS = [
    ("II", "I", "I"),
    ("SWAP", "I", "I"),
    *itertools.product(["CZ", "CZSWAP"], _TURNS, _TURNS),
]


def circuit_text(rng: np.random.Generator, num_qubits: int, depth: int, p: float) -> str:
    local, cosets, lines = np.array(_ONE_QUBIT), np.array(_COSETS), []

    def add(names: np.ndarray, targets: np.ndarray) -> None:
        for name in sorted(set(names.tolist()) - {"I", "II"}):
            lines.append(" ".join([name, *map(str, targets[names == name].ravel().tolist())]))

    for layer in range(depth):
        qubits = np.roll(np.arange(num_qubits), -layer)
        chosen = cosets[rng.integers(len(cosets), size=num_qubits // 2)]
        add(local[rng.integers(len(local), size=num_qubits)], qubits)
        add(chosen[:, 0], qubits.reshape(-1, 2))
        add(chosen[:, 1:].ravel(), qubits)
        add(np.where(rng.random(num_qubits) < p, "M", "I"), qubits)
    return "\n".join(lines)


class Trajectories:
    """Each round is a new circuit. Stim is timed on parsing and one `do`, not on making text."""

    def __init__(self, seed: int, num_qubits: int, depth: int, p: float) -> None:
        self._rng, self._shape = np.random.default_rng(seed), (num_qubits, depth, p)
        self.best_seconds = math.inf
        self.final_states: list[list[str]] = []

    def time_round(self) -> None:
        text = circuit_text(self._rng, *self._shape)
        simulator = stim.TableauSimulator(seed=int(self._rng.integers(2**32)))
        seconds, _ = timed(lambda: simulator.do(stim.Circuit(text)))
        self.best_seconds = min(self.best_seconds, seconds)
        self.final_states.append(list(map(str, simulator.canonical_stabilizers())))
