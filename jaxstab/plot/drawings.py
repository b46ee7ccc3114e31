"""Drawings of invariants, graph states and lattices, with one colour and shape for each party."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count, require_type
from jaxstab.base.extras import require
from jaxstab.errors import InputError
from jaxstab.invariants import Invariant
from jaxstab.models.lattice import Model, on_lattice, state_at_hand
from jaxstab.plot import style
from jaxstab.plot.style import add_legend, given_or_new, single_labels
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState
from jaxstab.states.verbs import require_state

_MAX_NUMBERED = 64
# Markers with room for a number.
_ROOMY = "osDph"

_QUIET = "0.78"
_MAX_LETTERED = 26


def invariant(invariant: Invariant, axes: Axes | None = None) -> Axes:
    """The coloured graph: white kets and black bras, with ket i joined to bra σ_a[i] by party a.

    `invariant` holds the permutations σ. It draws on `axes`, or on new ones, and returns those
    axes.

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
    places = _ring(invariant.permutations)
    if places is None:
        places = _layout(2 * size, list(parties_between))

    curves, along = defaultdict(list), np.linspace(0, 1, 17)[:, None]
    for ends, parties in parties_between.items():
        start, stop = places[list(ends)]
        # Edges between the same two vertices bow apart.
        bow = along * (1 - along) * (stop - start)[::-1] * [1, -1] / len(parties)
        for k, party in enumerate(parties):
            curves[party].append(start + along * (stop - start) + (2 * k + 1 - len(parties)) * bow)
    axes = given_or_new(axes)
    names = style.party_names(invariant.num_parties)
    for party, colour in enumerate(style.party_colours(invariant.num_parties)):
        dashes: Any = [style.DASHES[party % len(style.DASHES)]]
        lines = LineCollection(curves[party], colors=[colour], linestyles=dashes, linewidths=2)
        axes.add_collection(lines).set_label(names[party])
    for half, fill in zip(np.split(places, 2), "wk", strict=True):
        axes.scatter(*half.T, _area(2 * size), fill, edgecolors="k", zorder=2, clip_on=False)
        _number(axes, half, fill * size, 2 * size)
    return _finish(axes, invariant.num_parties)


def graph_state(state: StabilizerState, partition: Partition, axes: Axes | None = None) -> Axes:
    """The graph of `state.to_graph()`. Edges inside a party, which do not affect Z, are faint.

    `partition` gives the vertices their colours. It draws on `axes`, or on new ones, and returns
    those axes.

    >>> ring = js.models.cluster(6, periodic=True).state
    >>> _ = plot.graph_state(ring, js.Partition.from_sizes([2, 2, 2]))
    """
    require_state(state, "plot.graph_state")
    labels = single_labels(state.num_qubits, state.shape, partition)
    size = as_count(state.num_qubits, "the number of qubits to draw", maximum=limits.DRAWN_VERTICES)
    edges = np.argwhere(np.triu(state.to_graph().adjacency))
    places, axes = _layout(size, edges.tolist()), given_or_new(axes)
    inside = labels[edges[:, 0]] == labels[edges[:, 1]]
    for chosen, shade in [(inside, "0.8"), (~inside, "0.2")]:
        axes.add_collection(LineCollection(list(places[edges[chosen]]), colors=shade, linewidths=1))
    colours = style.party_colours(partition.num_parties)
    for party, name in enumerate(style.party_names(partition.num_parties)):
        marks = {"s": _area(size), "color": colours[party], "marker": _ROOMY[party % len(_ROOMY)]}
        axes.scatter(*places[labels == party].T, **marks, label=name, zorder=2, clip_on=False)
    _number(axes, places, [colours[party] for party in labels], size)
    return _finish(axes, partition.num_parties)


def _ring(permutations: NDArray[Any]) -> NDArray[np.float64] | None:
    """A polygon, for a few replicas that the first two parties string into one loop."""
    size = permutations.shape[1]
    if len(permutations) < 2 or not 1 < size <= 4:
        return None
    order, ket = [], 0
    for _ in range(size):
        order += [ket, size + permutations[0, ket]]
        ket = int(np.argmax(permutations[1] == permutations[0, ket]))
    if len(set(order)) < 2 * size:
        return None
    angles = np.pi / 2 + np.pi * (0.5 - np.argsort(order)) / size
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def _layout(size: int, edges: list[Any]) -> NDArray[np.float64]:
    """Places, (size, 2), with each connected component in a cell of its own."""
    networkx = require("networkx", "plot")
    graph = networkx.empty_graph(size)
    graph.add_edges_from(edges)
    components, places = list(networkx.connected_components(graph)), np.zeros((size, 2))
    radii = np.sqrt([len(component) - 1 for component in components]) / 2
    width, x, y, height = np.sqrt(((2 * radii + 1) ** 2).sum()), 0.0, 0.0, 0.0
    for k in np.argsort(-radii, kind="stable"):
        if x > width:
            x, y, height = 0, y - height, 0
        # A start from springs breaks the symmetry that would put vertices on one spot.
        component = graph.subgraph(components[k])
        found = networkx.spring_layout(component, seed=0)
        if 2 < len(component) <= 256:
            found = networkx.kamada_kawai_layout(component, pos=found)
        side = 2 * radii[k] + 1
        places[list(found)] = radii[k] * np.array(list(found.values())) + [
            x + side / 2,
            y - side / 2,
        ]
        x, height = x + side, max(height, side)
    return places


def _area(num_vertices: int) -> float:
    return min(260, 9000 / num_vertices)


def _number(axes: Axes, places: Any, fills: Any, num_vertices: int) -> None:
    """In white on dark vertices, and in black on light ones."""
    if num_vertices <= _MAX_NUMBERED:
        for number, ((x, y), fill) in enumerate(zip(places, fills, strict=True)):
            ink = "k" if np.dot(to_rgb(fill), [0.3, 0.6, 0.1]) > 0.5 else "w"
            axes.text(x, y, str(number), color=ink, ha="center", va="center_baseline", size=8)


def _finish(axes: Axes, num_parties: int) -> Axes:
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.set_axis_off()
    return add_legend(axes, num_parties)


def lattice(model: Model, partition: Partition, axes: Axes | None = None) -> Axes:
    """Each qubit of a model at its coordinates. Three dimensions need three-dimensional axes.

    A last party that holds most of the lattice's rim is drawn faintly, as the outside.

    `partition` gives the qubits of `model` their colours. It draws on `axes`, or on new ones, and
    returns those axes.

    >>> toric = js.models.toric_code(6)
    >>> _ = plot.lattice(toric, toric.kitaev_preskill())
    """
    require_type(model, Model, "model")
    advice = "draw a smaller lattice"
    as_count(len(model.coordinates), "the number of qubits", 1, limits.MODEL_QUBITS, advice)
    labels = single_labels(len(model.coordinates), state_at_hand(model).shape, partition)
    # Reference qubits are not drawn.
    is_drawn, dimension = on_lattice(model), len(model.size)
    labels, coordinates = labels[is_drawn], model.coordinates[is_drawn]
    if dimension > 3 or (axes is not None and (axes.name == "3d") != (dimension == 3)):
        raise InputError(f"a lattice of {dimension} dimensions cannot be drawn on these axes")
    canvas = given_or_new(axes, projection="3d" if dimension == 3 else None)
    places = np.pad(coordinates, [(0, 0), (0, max(0, 2 - dimension))])
    # Qubits that share a site stand side by side.
    places[1:, 0] += 0.25 * (np.diff(places, axis=0) == 0).all(-1)

    count = partition.num_parties
    outside = count - 1 if _is_outside(coordinates, labels == count - 1) else None
    colours, names = list(style.party_colours(count)), style.party_names(count)
    area = min(70, (4000 if dimension > 1 else 20_000) / max(model.size) ** 2) / (
        1 if dimension < 3 else 3
    )
    for party, name in enumerate(names):
        marks = {"s": area, "color": colours[party], "marker": style.MARKERS[party % 10]}
        if party == outside:
            name, marks = f"{name}, outside", {"s": area / 3, "color": _QUIET}
        canvas.scatter(*places[labels == party].T, **marks, linewidths=0, label=name, zorder=2)

    for axis, length in zip("xyz", [*model.size, 0], strict=False):
        if hasattr(canvas, f"{axis}axis"):
            # A ring shows its first site again at the far end. A missing axis has the length 0.
            end = length + 1 if model.periodic and length else length
            ticks, label = range(0, end, length // 13 + 1), f"${axis}$" if length else ""
            canvas.set(**{f"{axis}ticks": ticks, f"{axis}label": label})
    if dimension < 3:
        low, high = places.min(0) - 0.5, places.max(0) + 0.5
        if dimension == 1:
            low[1], high[1] = -(height := max(1, len(places) / 6)), height
        _draw_regions(canvas, places, labels, colours, outside)
        canvas.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    for party in np.unique(labels).tolist() if count <= _MAX_LETTERED else []:
        if party != outside:
            _letter(canvas, places, labels == party, names[party], dimension)
    canvas.set_aspect("equal", adjustable="box")
    if legend := add_legend(canvas, count).get_legend():
        for party, mark in enumerate(legend.legend_handles):
            mark.set_sizes([20 if party == outside else 50])  # type: ignore[union-attr]
    return canvas


def _is_outside(coordinates: NDArray[np.float64], members: NDArray[np.bool_]) -> bool:
    plane = coordinates[:, :2]
    rim = ((plane == plane.min(0)) | (plane == plane.max(0))).any(-1)
    return plane.shape[1] > 1 and not members.all() and bool(members[rim].mean() > 0.75)


def _draw_regions(
    axes: Axes, places: Any, labels: Any, colours: list[Any], outside: int | None
) -> None:
    """Each qubit owns the points nearest to it. A border runs where two parties' points meet."""
    from scipy.spatial import Voronoi

    # Four far corners close every cell.
    corners = places.mean(0) + 10 * (np.ptp(places) + 1) * np.array(
        [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    )
    cells = Voronoi(np.concatenate([places, corners]))
    borders = [
        cells.vertices[ends]
        for (u, v), ends in zip(cells.ridge_points, cells.ridge_vertices, strict=True)
        if max(u, v) < len(places) and labels[u] != labels[v]
    ]
    shaded = np.flatnonzero(labels != outside)
    shapes = [cells.vertices[cells.regions[cells.point_region[qubit]]] for qubit in shaded]
    tints = np.array([0.85 + 0.15 * np.array(to_rgb(colour)) for colour in colours])[labels[shaded]]
    # Without edges of the same colour, seams would show between the cells.
    axes.add_collection(PolyCollection(shapes, color=tints, linewidths=0.5, zorder=0), False)
    axes.add_collection(
        LineCollection(borders, colors="k", linewidths=1.2, capstyle="round"), False
    )


def _letter(axes: Any, places: Any, members: Any, name: str, dimension: int) -> None:
    """At the party's middle, or if another party holds that, at its own nearest qubit."""
    middle = places[members].mean(0)
    distances = np.linalg.norm(places - middle, axis=-1)
    if distances[members].min() > distances.min():
        middle = places[members][distances[members].argmin()]
    if dimension == 1:
        middle = middle + np.array([0, 0.6 * axes.get_ylim()[1]])
    if dimension == 3:
        middle = np.array([*middle[:2], places[members, 2].max() + 0.5])
    box = {"boxstyle": "round,pad=0.15", "facecolor": "w", "edgecolor": "none", "alpha": 0.85}
    axes.text(
        *middle, name, size="large", weight="bold", ha="center", va="center", bbox=box, zorder=99
    )
