"""Drawings of invariants, graph states and lattices, with one colour for each party."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count, require_type
from jaxstab.base.extras import require
from jaxstab.errors import InputError
from jaxstab.invariants import Invariant
from jaxstab.models.lattice import Model
from jaxstab.plot.canvas import given_or_new
from jaxstab.states.partition import Partition, check_partition
from jaxstab.states.state import StabilizerState

_MAX_NUMBERED = 64
_MAX_LEGEND = 12


def invariant(invariant: Invariant, axes: Axes | None = None) -> Axes:
    """The coloured graph: white kets and black bras, with ket i joined to bra σ_a[i] by party a.

    >>> len(plot.invariant(js.invariants.kempe()).get_legend().get_texts())
    3
    """
    require_type(invariant, Invariant, "invariant")
    size = as_count(
        invariant.num_replicas, "the number of replicas to draw", 1, limits.DRAWN_VERTICES // 2
    )
    as_count(invariant.num_parties, "the number of parties to draw", maximum=_MAX_NUMBERED)
    parties_between = defaultdict(list)
    for (party, ket), bra in np.ndenumerate(invariant.permutations):
        parties_between[ket, size + int(bra)].append(party)
    places = _layout(2 * size, list(parties_between))

    curves, along = defaultdict(list), np.linspace(0, 1, 17)[:, None]
    for ends, parties in parties_between.items():
        start, stop = places[list(ends)]
        # Edges between the same two vertices bow apart.
        bow = along * (1 - along) * (stop - start)[::-1] * [1, -1] / len(parties)
        for k, party in enumerate(parties):
            curves[party].append(start + along * (stop - start) + (2 * k + 1 - len(parties)) * bow)
    axes = given_or_new(axes)
    for party, colour in enumerate(_colours(invariant.num_parties)):
        axes.add_collection(LineCollection(curves[party], colors=[colour], label=f"party {party}"))
    for half, fill, ink in zip(np.split(places, 2), "wk", "kw", strict=True):
        axes.scatter(*half.T, _area(2 * size), fill, edgecolors="k", zorder=2)
        _number(axes, half, ink, 2 * size)
    return _finish(axes, invariant.num_parties)


def graph_state(state: StabilizerState, partition: Partition, axes: Axes | None = None) -> Axes:
    """The graph of `state.to_graph()`. Edges inside a party, which do not affect Z, are faint.

    >>> ring = js.models.cluster(6, periodic=True).state
    >>> _ = plot.graph_state(ring, js.Partition.from_sizes([2, 2, 2]))
    """
    labels = _single_labels(state, partition)
    size = as_count(state.num_qubits, "the number of qubits to draw", maximum=limits.DRAWN_VERTICES)
    edges = np.argwhere(np.triu(state.to_graph().adjacency))
    places, axes = _layout(size, edges.tolist()), given_or_new(axes)
    inside = labels[edges[:, 0]] == labels[edges[:, 1]]
    for chosen, shade in [(inside, "0.8"), (~inside, "0.2")]:
        axes.add_collection(LineCollection(list(places[edges[chosen]]), colors=shade, linewidths=1))
    _scatter_parties(axes, places, labels, partition.num_parties, _area(size))
    _number(axes, places, "w", size)
    return _finish(axes, partition.num_parties)


def lattice(model: Model, partition: Partition, axes: Axes | None = None) -> Axes:
    """Each qubit of a model at its coordinates. Three dimensions need three-dimensional axes.

    >>> toric = js.models.toric_code(6)
    >>> _ = plot.lattice(toric, toric.kitaev_preskill())
    """
    require_type(model, Model, "model")
    labels, dimension = _single_labels(model.state, partition), len(model.size)
    if dimension > 3 or (axes is not None and (axes.name == "3d") != (dimension == 3)):
        raise InputError(f"a lattice of {dimension} dimensions cannot be drawn on these axes")
    canvas = given_or_new(axes, projection="3d" if dimension == 3 else None)
    places = np.pad(model.coordinates, [(0, 0), (0, max(0, 2 - dimension))])
    # Qubits that share a site stand side by side.
    places[1:, 0] += 0.25 * (np.diff(places, axis=0) == 0).all(-1)
    area = min(120, 9000 / max(model.size) ** 2) / (1 if dimension < 3 else 5)
    _scatter_parties(canvas, places, labels, partition.num_parties, area)
    for axis, length in zip("xyz", [*model.size, 0], strict=False):
        if hasattr(canvas, f"{axis}axis"):
            ticks = range(0, length + model.periodic * bool(length), length // 13 + 1)
            canvas.set(**{f"{axis}ticks": ticks, f"{axis}label": axis * bool(length)})
    if dimension == 1:
        canvas.set_ylim(-max(1, len(places) / 20), max(1, len(places) / 20))
    canvas.set_axisbelow(True)
    canvas.grid(color="0.85")
    return _finish(canvas, partition.num_parties, frame=True)


def _single_labels(state: StabilizerState, partition: Partition) -> NDArray[np.int32]:
    check_partition(state, partition)
    if state.shape or partition.shape:
        raise InputError(
            f"a drawing takes one state and one partition, got shapes {state.shape} and "
            f"{partition.shape}; index the batch"
        )
    return np.asarray(partition.labels)


def _layout(size: int, edges: list[Any]) -> NDArray[np.float64]:
    """Places, (size, 2), with each connected piece in a cell of its own."""
    networkx = require("networkx", "plot")
    graph = networkx.empty_graph(size)
    graph.add_edges_from(edges)
    pieces, places = list(networkx.connected_components(graph)), np.zeros((size, 2))
    radii = np.sqrt([len(piece) - 1 for piece in pieces]) / 2
    width, x, y, height = np.sqrt(((2 * radii + 1) ** 2).sum()), 0.0, 0.0, 0.0
    for k in np.argsort(-radii, kind="stable"):
        if x > width:
            x, y, height = 0, y - height, 0
        # A start from springs breaks the symmetry that would put vertices on one spot.
        piece = graph.subgraph(pieces[k])
        found = networkx.spring_layout(piece, seed=0)
        if 2 < len(piece) <= 256:
            found = networkx.kamada_kawai_layout(piece, pos=found)
        side = 2 * radii[k] + 1
        places[list(found)] = radii[k] * np.array(list(found.values())) + [
            x + side / 2,
            y - side / 2,
        ]
        x, height = x + side, max(height, side)
    return places


def _colours(num_parties: int) -> Any:
    if num_parties <= 10:
        return colormaps["tab10"](range(num_parties))
    return colormaps["turbo"](np.linspace(0, 1, num_parties))


def _area(num_vertices: int) -> float:
    return min(260, 9000 / num_vertices)


def _scatter_parties(axes: Any, places: Any, labels: Any, num_parties: int, area: float) -> None:
    for party, colour in enumerate(_colours(num_parties)):
        axes.scatter(
            *places[labels == party].T, s=area, color=colour, label=f"party {party}", zorder=2
        )


def _number(axes: Axes, places: Any, ink: str, num_vertices: int) -> None:
    if num_vertices <= _MAX_NUMBERED:
        for number, (x, y) in enumerate(places):
            axes.text(x, y, str(number), color=ink, ha="center", va="center_baseline", size=8)


def _finish(axes: Axes, num_parties: int, frame: bool = False) -> Axes:
    axes.set_aspect("equal", adjustable="box" if frame else "datalim")
    axes.margins(0.08)
    if not frame:
        axes.set_axis_off()
    if num_parties <= _MAX_LEGEND:
        # In three dimensions the z axis takes the right side, so the legend goes to the left.
        solid = axes.name == "3d"
        axes.legend(
            frameon=False,
            labelspacing=1.2,
            loc="center right" if solid else "center left",
            bbox_to_anchor=(0 if solid else 1, 0.5),
        )
    return axes
