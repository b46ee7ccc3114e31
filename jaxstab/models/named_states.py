"""Standard states, each with the coordinates of its qubits."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.sparse import matrices
from jaxstab.algebra.sparse.matrices import Matrix
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.base.types import ShapeLike
from jaxstab.circuits.cliffords import tableau_of
from jaxstab.circuits.operations import apply, zeros
from jaxstab.models.lattice import Model, as_size, choose_logical, with_references
from jaxstab.runtime.paths import eager_if_known
from jaxstab.states.sparse.state import SparseState, code_state, purified_code
from jaxstab.states.sparse.validation import check_sparse_qubits

# The qubits of one check, each as (which qubit of its cell, that cell's offset).
_Term = list[tuple[int, Sequence[int]]]
_MOST_STRAIGHT_SIDE = 16

# The graph state of a triangular prism, read as a gate from one triangle to the other. Any three of
# its six qubits are maximally entangled with the rest.
_PERFECT_GATE = tableau_of("ZYY YZY YYZ XZZ ZXZ ZZX")


class _Lines(NamedTuple):
    """The logical operators of a code, some of which may be redundant."""

    x: Matrix
    z: Matrix
    num_logical: int


def ghz(num_qubits: int = 3) -> Model:
    """(|0…0> + |1…1>) / √2, on a line of `num_qubits` qubits.

    >>> js.models.ghz(3).state.to_paulis()
    ['+XXX', '+ZZI', '+ZIZ']
    """
    size = (as_count(num_qubits, "num_qubits", minimum=1),)
    coordinates = _cells(size, 1, entries=3).astype(float)
    qubits = np.arange(len(coordinates))
    all_x = matrices.from_rows(np.array([0, len(qubits)]), qubits, len(qubits))
    neighbours = _supports(np.stack([qubits[:-1], qubits[1:]], -1), len(qubits))
    return Model(code_state(all_x, neighbours, "zero"), coordinates, size, periodic=False)


def bell() -> Model:
    """(|00> + |11>) / √2.

    >>> js.models.bell().state.to_paulis()
    ['+XX', '+ZZ']
    """
    return ghz(2)


def cluster(size: ShapeLike, periodic: bool = False) -> Model:
    """The graph state of a chain, or of a grid with one length per axis, in row-major order.

    `size` is the length or the lengths, and `periodic` closes every axis into a ring.

    >>> js.models.cluster(3).state.to_paulis()
    ['+XZI', '+ZXZ', '+IZX']
    """
    size = as_size(size, "size", axes=None)
    # Each qubit has an X, and up to two Zs for each axis. Its coordinates count as much.
    cells = _cells(size, 1, entries=1 + sum(1 + (length > 2) for length in size))
    count, edges = len(cells), matrices.zeros(len(cells), len(cells))
    for axis, step in enumerate(np.eye(len(size), dtype=int)):
        (starts,) = np.nonzero((cells[:, axis] < size[axis] - 1) | (periodic and size[axis] > 2))
        ends = _number(cells[starts] + step, size)
        edges = matrices.add(edges, matrices.from_entries(starts, ends, (count, count)))
    adjacency = matrices.add(edges, matrices.transposed(edges))
    state = SparseState(matrices.unit_rows(np.arange(count), count), adjacency)
    return Model(state, cells.astype(float), size, bool(periodic))


def toric_code(size: ShapeLike, logical: str = "zero", purify: bool = False) -> Model:
    """Qubits on the edges of a periodic square lattice, with X on stars and Z on plaquettes.

    `size` is L or (Lx, Ly). Qubits are numbered cell by cell, at the middles of their edges.
    Every logical qubit is in the state `logical`, "zero" or "plus". With `purify` each is
    instead entangled with a reference qubit. Those come last, and their coordinates are NaN.

    >>> js.models.toric_code(4)
    Model(num_qubits=32, size=(4, 4), periodic=True, num_logical=2)
    """
    terms = [_star(2, (0, 1))], [_cube_edges(2)]
    return _code(size, np.eye(2) / 2, *terms, logical, purify, _toric_lines)


def x_cube(size: ShapeLike, logical: str = "zero", purify: bool = False) -> Model:
    """Qubits on the edges of a periodic cubic lattice, with X on cubes and Z on planar stars.

    `size` is L or (Lx, Ly, Lz). `logical` and `purify` are as in `toric_code`.

    >>> js.models.x_cube(3).num_logical
    15
    """
    stars = [_star(3, plane) for plane in itertools.combinations(range(3), 2)]
    return _code(size, np.eye(3) / 2, [_cube_edges(3)], stars, logical, purify, _x_cube_lines)


def haah_code(size: ShapeLike, logical: str = "zero", purify: bool = False) -> Model:
    """Haah's cubic code, with two qubits on each site of a periodic cubic lattice.

    Its X checks are (1 + x + y + z, 1 + xy + yz + zx), and its Z checks are their inversion, with
    the two qubits exchanged. `size` is L or (Lx, Ly, Lz).
    `logical` and `purify` are as in `toric_code`.

    >>> js.models.haah_code(3).num_logical
    2
    """
    first = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    second = [(0, 0, 0), (1, 1, 0), (0, 1, 1), (1, 0, 1)]
    x_term: _Term = [(k, cell) for k, cells in enumerate([first, second]) for cell in cells]
    z_term: _Term = [(1 - k, [-step for step in cell]) for k, cell in x_term]
    return _code(size, np.zeros((2, 3)), [x_term], [z_term], logical, purify)


def _cube_edges(dimension: int) -> _Term:
    """The edges of a unit square or cube. A cell's qubit k is its edge along axis k."""
    corners = list(itertools.product((0, 1), repeat=dimension))
    return [(axis, corner) for corner in corners for axis in range(dimension) if not corner[axis]]


def _star(dimension: int, axes: Sequence[int]) -> _Term:
    """The edges that meet at a site, along some axes."""
    return [
        (axis, [step * (k == axis) for k in range(dimension)]) for axis in axes for step in (0, -1)
    ]


def _code(
    size: ShapeLike,
    basis: NDArray[np.float64],
    x_terms: list[_Term],
    z_terms: list[_Term],
    logical: str,
    purify: bool,
    known_lines: Callable[[tuple[int, ...]], _Lines | None] = lambda size: None,
) -> Model:
    """A code with the same terms in every cell. `basis` places the qubits within a cell."""
    chosen = choose_logical(logical, purify, "qubits")
    per_cell, dimension = basis.shape
    size = as_size(size, "size", dimension, minimum=2)
    cells = _cells(size, per_cell, entries=sum(map(len, x_terms + z_terms)))
    num_qubits = per_cell * len(cells)

    def translates(term: _Term) -> Matrix:
        qubits = [per_cell * _number(cells + offset, size) + qubit for qubit, offset in term]
        return _supports(np.stack(qubits, -1, dtype=np.int32), num_qubits)

    hx, hz = (matrices.stack_rows(list(map(translates, terms))) for terms in (x_terms, z_terms))
    if (lines := known_lines(size)) is None:
        state = SparseState.from_css(hx, hz, chosen, purify)
    elif purify:
        state = purified_code(hx, hz, lines.x, lines.z)
    else:
        state = code_state(
            hx, hz, logical, lines.x if logical == "plus" else lines.z, lines.num_logical
        )
    coordinates = (cells[:, None] + basis).reshape(num_qubits, dimension)
    return Model(state, with_references(coordinates, state.num_qubits), size, periodic=True)


def _toric_lines(size: tuple[int, ...]) -> _Lines | None:
    """A logical Z runs round the torus along its edges, and a logical X across them."""
    # Past this size an elimination finds crooked lines, and scripts may hold those generators.
    if max(size) > _MOST_STRAIGHT_SIDE:
        return None
    across, along = (_straight_lines(size, along_edges, face=-1) for along_edges in (False, True))
    return _Lines(across, along, 2)


def _x_cube_lines(size: tuple[int, ...]) -> _Lines:
    """Its logical operators are straight lines, where an elimination would fill whole planes.

    A logical X runs along its edges, and a logical Z across them.
    """
    across, along = (_straight_lines(size, along_edges, face=0) for along_edges in (False, True))
    return _Lines(along, across, 2 * sum(size) - 3)


def _straight_lines(size: tuple[int, ...], along_edges: bool, face: int) -> Matrix:
    """The closed lines of parallel edges that lie in the first faces, 0, or the last, -1."""
    axes, lines = range(len(size)), []
    qubits = np.arange(len(size) * math.prod(size)).reshape(*size, len(size))
    for edge, along in itertools.product(axes, repeat=2):
        if (edge == along) == along_edges:
            parallel = np.moveaxis(qubits[..., edge], along, -1)
            for axis in axes[:-1]:
                lines += list(parallel.take(face, axis).reshape(-1, size[along]))
    return matrices.from_rows(np.cumsum([0, *map(len, lines)]), np.concatenate(lines), qubits.size)


def _supports(qubits: NDArray[np.integer], num_qubits: int) -> Matrix:
    """A row for each list of different qubits, (rows, weight)."""
    rows, weight = qubits.shape
    return matrices.from_rows(weight * np.arange(rows + 1), qubits.ravel(), num_qubits)


def _cells(size: tuple[int, ...], per_cell: int, entries: int) -> NDArray[np.intp]:
    """Of a lattice with so many qubits, and letters of its generators, in each cell."""
    check_sparse_qubits(per_cell * math.prod(size))
    matrices.check_entries(entries * math.prod(size))
    return np.indices(size).reshape(len(size), -1).T


def _number(cells: NDArray[np.intp], size: tuple[int, ...]) -> NDArray[np.intp]:
    return np.ravel_multi_index(tuple(cells.T), size, mode="wrap")


def happy(layers: int) -> Model:
    """A perfect tensor on each tile of the hyperbolic plane, where four hexagons meet at a corner.

    This is the holographic state of Pastawski, Yoshida, Harlow and Preskill. Each layer adds the
    tiles that share an edge with the last, around one central tile. The open legs are the qubits,
    in order round a ring: 6, 30, 114, 426, … for 0, 1, 2, 3, … layers. The entropy of an arc, from
    `box` or `boxes`, is the fewest legs that cut it from the rest.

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
