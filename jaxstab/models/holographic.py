"""The holographic state of Pastawski, Yoshida, Harlow and Preskill: perfect tensors on hexagons."""

from __future__ import annotations

import itertools

import numpy as np

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.circuits.cliffords import tableau_of
from jaxstab.circuits.operations import apply, zeros
from jaxstab.models.lattice import Model
from jaxstab.runtime.paths import eager_if_known

# The graph state of a triangular prism, read as a gate from one triangle to the other. Any three of
# its six qubits are maximally entangled with the rest.
_PERFECT_GATE = tableau_of("ZYY YZY YYZ XZZ ZXZ ZZX")


def happy(layers: int) -> Model:
    """A perfect tensor on each tile of the hyperbolic plane, where four hexagons meet at a corner.

    Each layer adds the tiles that share an edge with the last, around one central tile. The open
    legs are the qubits, in order round a ring: 6, 30, 114, 426, … for 0, 1, 2, 3, … layers. The
    entropy of an arc, from `box` or `boxes`, is the fewest legs that cut it from the rest.

    >>> disc = js.models.happy(2)
    >>> disc.state.num_qubits, int(js.entropy(disc.state, disc.box(0, 57)))
    (114, 5)
    """
    as_count(layers, "layers", maximum=limits.HAPPY_LAYERS, advice="take fewer")
    # A tile is the gate on three wires. Each that no earlier tile feeds is half of a Bell pair.
    wires, pairs, gates = itertools.count(), list[list[int]](), list[int]()

    def add_tile(fed: list[int]) -> list[int]:
        new = [[next(wires), next(wires)] for _ in range(3 - len(fed))]
        pairs.extend(new)
        gates.extend(outputs := fed + [inner for _, inner in new])
        return outputs + [outer for outer, _ in new]

    tiles = [add_tile([])]
    for _ in range(layers):
        tiles = [add_tile(fed) for fed in _next_layer(tiles)]

    qubit_of = np.argsort([wire for legs in tiles for wire in legs])
    size, halves = len(qubit_of), qubit_of[np.array(pairs)]
    with eager_if_known():
        state = apply(apply(zeros(size), "H", halves[:, 0]), "CX", halves.ravel())
        state = apply(state, _PERFECT_GATE, qubit_of[gates])
    return Model(state, np.arange(size, dtype=float)[:, None], (size,), periodic=True)


def _next_layer(tiles: list[list[int]]) -> list[list[int]]:
    """The legs that feed each new tile. Neighbours in a layer share the tile that lies between."""
    if len(tiles) == 1:
        return [[leg] for leg in tiles[0]]
    return [
        fed
        for legs, following in zip(tiles, tiles[1:] + tiles[:1], strict=True)
        for fed in (*([leg] for leg in legs[1:-1]), [legs[-1], following[0]])
    ]
