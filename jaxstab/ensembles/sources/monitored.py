"""The source "monitored". A point holds numbers and text, so lattices and starts get names."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxstab.base.checks import as_count, is_traced
from jaxstab.circuits import brickwork
from jaxstab.circuits.layers import as_geometry
from jaxstab.ensembles.results import Point
from jaxstab.errors import InputError, warn
from jaxstab.states.mixed import MixedState, QubitState
from jaxstab.states.verbs import require_state

STARTS = ("zeros", "mixed")


@dataclass(frozen=True)
class Circuits:
    """Draws as a `Source` does. It is equal for equal starts, so a second run compiles nothing."""

    start: QubitState | None = field(default=None, compare=False)
    # Of the start's generators, on which those of the samples depend.
    digest: str = ""

    def __call__(
        self,
        key: Array,
        qubits: int,
        numbers: Array,
        lattice: str | None = None,
        initial: str = "zeros",
        **parameters: Any,
    ) -> Any:
        start = self.start
        if start is None and initial not in STARTS:
            raise InputError(f"initial is a state, or one of {', '.join(STARTS)}, got {initial!r}")
        if start is None and initial == "mixed":
            start = MixedState.maximally_mixed(qubits)
        sides = qubits if lattice is None else sides_of(lattice, qubits)
        return brickwork.numbered_circuits(key, sides, numbers, initial=start, **parameters)


def from_start(start: Any) -> Circuits:
    require_state(start, "circuits.monitored", "initial")
    if start.shape or is_traced(start):
        raise InputError(f"an ensemble starts from one known state, got {start!r}")
    content = b"".join(np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(start))
    return Circuits(start, hashlib.sha256(content).hexdigest()[:16])


def default_depth(point: Point) -> int:
    """Four layers along each axis, for each qubit of the longest side."""
    qubits = as_count(point["qubits"], "qubits")
    if "lattice" not in point:
        return 4 * qubits
    sides = sides_of(point["lattice"], qubits)
    return 4 * len(sides) * max(sides)


def count_times(point: Point) -> int:
    """At how many depths a circuit's state is taken."""
    return brickwork.count_times(point["depth"], point["every"]) if "every" in point else 1


def sides_of(lattice: Any, qubits: int) -> tuple[int, ...]:
    """Of the lattice with these qubits, and with proportions such as "1x2"."""
    parts = str(lattice).split("x")
    if not all(
        part.isascii() and part.isdigit() and 0 < len(part) < 7 and int(part) for part in parts
    ):
        raise InputError(
            f'lattice gives the proportions of the sides, as in "1x1", got {lattice!r}'
        )
    scale = round((qubits / math.prod(map(int, parts))) ** (1 / len(parts)))
    sides = tuple(scale * int(part) for part in parts)
    if math.prod(sides) != qubits:
        raise InputError(f"no lattice with the proportions {lattice} has {qubits} qubits")
    return as_geometry(sides, True).sides


def name_lattices(sizes: Any, parameters: Mapping[str, Any]) -> tuple[Any, Mapping[str, Any]]:
    """Turn sizes such as [(4, 8), (8, 16)] into numbers of qubits, and the parameter `lattice`."""
    if (
        isinstance(sizes, tuple)
        and len(sizes) > 1
        and all(np.ndim(size) == 0 and size == sizes[0] for size in sizes)
    ):
        warn(f"qubits={sizes} is a sweep over rings; for a lattice, pass qubits=[{sizes}]")
    if not isinstance(sizes, list | tuple) or not any(isinstance(s, tuple | list) for s in sizes):
        return sizes, parameters
    lattices = [as_geometry(size, True).sides for size in sizes]
    names = {"x".join(str(side // math.gcd(*sides)) for side in sides) for sides in lattices}
    if len(names) > 1 or "lattice" in parameters:
        raise InputError(
            f"the lattices of a run must be given once, and in the same proportions, got {sizes}"
        )
    return list(map(math.prod, lattices)), {**parameters, "lattice": names.pop()}
