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
from jaxstab.states.base import State
from jaxstab.states.mixed import MixedState, QubitState
from jaxstab.states.verbs import require_state

STARTS = ("zeros", "mixed")


@dataclass(frozen=True)
class Circuits:
    """Draws as a `Source` does. It is equal for equal starts, so a second run compiles nothing."""

    start: QubitState | None = field(default=None, compare=False)
    # As from `name_start`.
    name: str = ""

    def __call__(
        self,
        key: Array,
        qubits: int,
        numbers: Array,
        lattice: str | None = None,
        initial: str = "zeros",
        **parameters: Any,
    ) -> Any:
        start = find_start(self.start, initial, qubits)
        sides = qubits if lattice is None else sides_of(lattice, qubits)
        return brickwork.numbered_circuits(key, sides, numbers, initial=start, **parameters)


def name_start(parameters: Any) -> tuple[QubitState | None, Any]:
    """If the parameter `initial` is a state: that state, and parameters with a name in its place.

    The name has a digest of the state's generators, on which those of the samples depend.
    """
    start = parameters.get("initial") if isinstance(parameters, Mapping) else None
    if not (isinstance(start, State) or hasattr(type(start), "state")):
        return None, parameters
    require_state(start, "circuits.monitored", "initial")
    assert isinstance(start, QubitState)
    if start.shape or is_traced(start):
        raise InputError(f"an ensemble starts from one known state, got {start!r}")
    content = b"".join(np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(start))
    return start, {**parameters, "initial": f"state {hashlib.sha256(content).hexdigest()[:16]}"}


def find_start(given: QubitState | None, name: Any, num_qubits: int) -> QubitState | None:
    """The state that was `given`, or else the one with this name. None stands for |0…0>."""
    if given is None and name not in STARTS:
        raise InputError(f"initial is a state, or one of {', '.join(STARTS)}, got {name!r}")
    return MixedState.maximally_mixed(num_qubits) if given is None and name == "mixed" else given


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
