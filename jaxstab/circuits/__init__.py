"""Batched Clifford circuits with Pauli measurements."""

from jaxstab.circuits.brickwork import monitored, monitored_history
from jaxstab.circuits.cliffords import random_gates
from jaxstab.circuits.operations import Measurement, apply, measure, noise, zeros
from jaxstab.circuits.trajectories.running import run

__all__ = [
    "Measurement",
    "apply",
    "measure",
    "monitored",
    "monitored_history",
    "noise",
    "random_gates",
    "run",
    "zeros",
]
