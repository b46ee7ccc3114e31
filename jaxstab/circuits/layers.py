"""What happens in each layer of a monitored circuit: which qubits pair up, and what is drawn."""

import math
from typing import Any, NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.base.checks import as_count, as_num_qubits
from jaxstab.circuits.cliffords import symplectic_matrices
from jaxstab.errors import InputError
from jaxstab.kernels.portable.circuits import (
    FORGET_0_BIT,
    FORGET_1_BIT,
    LAST_PIVOT_BIT,
    PARTNER_BIT,
    PIVOT_BIT,
)
from jaxstab.runtime.paths import xp
from jaxstab.sampling.keys import happens, random_words

# What each noise asks of `sweep_ring`.
NOISES = {
    "dephasing": 1 << FORGET_0_BIT,
    "erasure": 1 << FORGET_0_BIT | 1 << FORGET_1_BIT,
    "reset": 1 << FORGET_0_BIT | 1 << FORGET_1_BIT | 1 << LAST_PIVOT_BIT,
}
_MAP_BITS, _PARTNER_BITS = (1 << PIVOT_BIT) - 1, (1 << 32) - (1 << PARTNER_BIT)
_REQUEST_BITS = (1 << PARTNER_BIT) - (1 << PIVOT_BIT)
# Added to a qubit's number, this gives a counter that no gate uses.
_NOISE_COUNTER = 1 << 30


class Geometry(NamedTuple):
    """A ring is a lattice with one side, which alone may be odd."""

    sides: tuple[int, ...]
    periodic: bool

    @property
    def num_qubits(self) -> int:
        return math.prod(self.sides)

    @property
    def period(self) -> int:
        """Any so many layers in a row have a gate on every qubit, if there are at least two."""
        return 2 * len(self.sides)

    def offsets(self) -> NDArray[np.int32]:
        """To a partner: none, and then for each axis ahead, behind, and the same round the ends."""
        found = [0]
        for axis, side in enumerate(self.sides):
            stride = math.prod(self.sides[axis + 1 :])
            found += [stride, -stride, -(side - 1) * stride, (side - 1) * stride]
        return np.array(found, np.int32)

    def pairs(self, times: Array) -> tuple[Array, Array]:
        """At uint32 times (..., 1): which qubits lead a pair, and the codes of all partners."""
        count = len(self.sides)
        axis, turn = times % count, times // count
        place = xp.arange(self.num_qubits, dtype=xp.uint32)
        side: Any = self.num_qubits
        if count > 1:
            places = np.indices(self.sides, np.uint32).reshape(count, -1)
            place, side = xp.asarray(places)[axis[..., 0]], xp.asarray(self.sides, xp.uint32)[axis]
        if self.periodic:
            first = turn % side
            after_first = xp.where(place < first, place + side, place) - first
            leads, follows = (after_first % 2 == 0) & (after_first + 1 < side), after_first % 2 == 1
        else:
            is_even = (place + turn) % 2 == 0
            leads, follows = is_even & (place + 1 < side), ~is_even & (place > 0)
        goes_round = xp.where(leads, place + 1 == side, place == 0)
        codes = 4 * axis + 1 + follows.astype(xp.uint32) + 2 * goes_round.astype(xp.uint32)
        return leads, xp.where(leads | follows, codes, 0)


def as_geometry(num_qubits: Any, periodic: bool) -> Geometry:
    if not isinstance(periodic, bool | np.bool_):
        raise InputError(f"periodic must be True or False, got {periodic!r}")
    if not isinstance(num_qubits, tuple | list):
        return Geometry((as_num_qubits(num_qubits),), bool(periodic))
    sides = tuple(as_count(side, "each side of a lattice", minimum=2) for side in num_qubits)
    if not sides or any(side % 2 for side in sides):
        raise InputError(
            f"a lattice needs even sides, so that each layer pairs up all qubits, got {sides}"
        )
    as_num_qubits(math.prod(sides))
    return Geometry(sides, bool(periodic))


def draw_steps(
    keys: Array, rates: Array, times: Array, geometry: Geometry, noises: tuple[str, ...]
) -> Array:
    """Some layers as `sweep_ring` takes them, (batch, layers, V). Those before time 0 are idle.

    `rates`, (batch, 1 + noises), are those of the measurements, and then of each noise.
    """
    is_due, times = (times >= 0)[..., None], times.astype(xp.uint32)[..., None]
    keys, rates = keys[:, None, None], rates[:, None, None]
    qubits = xp.arange(geometry.num_qubits, dtype=xp.uint32)
    leads, partners = geometry.pairs(times)
    for_gate, for_measurement = random_words(keys, times, qubits)
    maps = xp.asarray(pair_maps(symplectic_matrices(2)))
    steps = maps[for_gate % len(maps)] | np.uint32(_PARTNER_BITS)
    steps = steps | happens(for_measurement, rates[..., 0]).astype(xp.uint32) << PIVOT_BIT
    for k, name in enumerate(noises, 1):
        # Each noise has its own word, whichever others there are. One call gives two.
        call, word = divmod(list(NOISES).index(name), 2)
        words = random_words(keys, times, qubits + np.uint32((1 + call) * _NOISE_COUNTER))[word]
        steps = steps | xp.where(happens(words, rates[..., k]), np.uint32(NOISES[name]), 0)
    # What all circuits share goes in one mask, which keeps the drawing in one launch on a GPU.
    shared = partners << PARTNER_BIT | xp.where(leads, np.uint32(_MAP_BITS), 0) | _REQUEST_BITS
    return steps & xp.where(is_due, shared, 0)


def pair_maps(matrices: NDArray[np.uint8]) -> NDArray[np.uint32]:
    """Unsigned two-qubit tableaux, (..., 4, 4), in the code of `sweep_ring`."""
    changes = matrices ^ np.eye(4, dtype=np.uint8)
    # For each of the two qubits: its X and Z, and then the other's.
    orders = np.array([[0, 2, 1, 3], [1, 3, 0, 2]])
    bits = changes[..., orders[:, None, :], orders[:, :2, None]].reshape(*matrices.shape[:-2], 16)
    return bits @ (1 << np.arange(16, dtype=np.uint32))
