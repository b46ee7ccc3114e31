"""Drawings of invariants and graph states, with one colour and shape for each party."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count, require_type
from jaxstab.base.extras import require
from jaxstab.invariants import Invariant
from jaxstab.plot import style
from jaxstab.plot.style import add_legend, given_or_new, single_labels
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState
from jaxstab.states.verbs import require_state

_MAX_NUMBERED = 64
# Markers with room for a number.
_ROOMY = "osDph"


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
