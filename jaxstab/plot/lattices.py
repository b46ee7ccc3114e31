"""A model's qubits at their coordinates, with the parties shaded, bordered and lettered."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count, require_type
from jaxstab.errors import InputError
from jaxstab.models.lattice import Model, state_at_hand
from jaxstab.plot import style
from jaxstab.plot.style import add_legend, given_or_new, single_labels
from jaxstab.states.partition import Partition

_QUIET = "0.78"
_MAX_LETTERED = 26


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
    labels, dimension = (
        single_labels(len(model.coordinates), state_at_hand(model).shape, partition),
        len(model.size),
    )
    if dimension > 3 or (axes is not None and (axes.name == "3d") != (dimension == 3)):
        raise InputError(f"a lattice of {dimension} dimensions cannot be drawn on these axes")
    canvas = given_or_new(axes, projection="3d" if dimension == 3 else None)
    places = np.pad(model.coordinates, [(0, 0), (0, max(0, 2 - dimension))])
    # Qubits that share a site stand side by side.
    places[1:, 0] += 0.25 * (np.diff(places, axis=0) == 0).all(-1)

    count = partition.num_parties
    outside = count - 1 if _is_outside(model, labels == count - 1) else None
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


def _is_outside(model: Model, members: NDArray[np.bool_]) -> bool:
    plane = model.coordinates[:, :2]
    rim = ((plane == plane.min(0)) | (plane == plane.max(0))).any(-1)
    return len(model.size) > 1 and not members.all() and bool(members[rim].mean() > 0.75)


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
