"""Monitored circuits in Stim, driven as fast as we know how.

Every two-qubit Clifford is a gate on each qubit, at most one entangling gate, and a turn of each
qubit's axes. So a layer is some thirty instructions, each with many targets.
"""

import itertools
import math
from collections.abc import Callable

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


def line(name: str, targets: np.ndarray) -> str:
    return " ".join([name, *map(str, targets.ravel().tolist())])


def layer_lines(rng: np.random.Generator, qubits: np.ndarray, p: float) -> list[str]:
    """Uniform Cliffords on consecutive pairs of `qubits`, and then measurements at rate p."""
    local, cosets, lines = np.array(_ONE_QUBIT), np.array(_COSETS), []

    def add(names: np.ndarray, targets: np.ndarray) -> None:
        for name in sorted(set(names.tolist()) - {"I", "II"}):
            lines.append(line(name, targets[names == name]))

    chosen = cosets[rng.integers(len(cosets), size=len(qubits) // 2)]
    add(local[rng.integers(len(local), size=len(qubits))], qubits)
    add(chosen[:, 0], qubits.reshape(-1, 2))
    add(chosen[:, 1:].ravel(), qubits)
    add(np.where(rng.random(len(qubits)) < p, "M", "I"), qubits)
    return lines


def brickwork_text(rng: np.random.Generator, num_qubits: int, depth: int, p: float) -> str:
    orders = (np.roll(np.arange(num_qubits), -layer) for layer in range(depth))
    return "\n".join(text for qubits in orders for text in layer_lines(rng, qubits, p))


class Trajectories:
    """Each round is a new circuit. Stim is timed on one `do`, and not on making or parsing text."""

    def __init__(self, seed: int, write: Callable[[np.random.Generator], str]) -> None:
        self._rng, self._write = np.random.default_rng(seed), write
        self.best_seconds = math.inf
        self.final_states: list[stim.TableauSimulator] = []

    def time_round(self) -> None:
        circuit = stim.Circuit(self._write(self._rng))
        simulator = stim.TableauSimulator(seed=int(self._rng.integers(2**32)))
        simulator.set_num_qubits(circuit.num_qubits)
        seconds, _ = timed(lambda: simulator.do(circuit))
        self.best_seconds = min(self.best_seconds, seconds)
        self.final_states.append(simulator)
