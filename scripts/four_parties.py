"""Draws the smallest pieces of four parties, and a transition in the genuine multi-entropy."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jaxstab as js
from jaxstab import plot
from jaxstab.pieces.decomposition import Piece
from jaxstab.plot import style

EVERYONE = (0, 1, 2, 3)
PIECES = [
    Piece(2, (0, 1)),
    Piece(3, (0, 1, 2)),
    Piece(4, EVERYONE),
    Piece(4, (0, 2)),
    Piece(5, (0,)),
    Piece(6, (0, 1)),
    Piece(7, (0, 1, 2)),
    Piece(8, EVERYONE),
    Piece(8, (0, 2)),
    Piece(8, EVERYONE, (0b111, 1)),
]
CORNERS = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]])
LIMIT = "genuine-multi-entropy:1"


def draw_piece(piece: Piece, axes: Axes) -> None:
    """As a graph state, with each party in a corner."""
    labels = np.asarray(piece.partition.labels)
    sizes = np.bincount(labels, minlength=4)
    # The qubits of a party stand in a row across its corner's diagonal.
    along = np.concatenate([np.arange(size) - (size - 1) / 2 for size in sizes])
    places = CORNERS[labels] * (0.8 + 0.36 * along[:, None] * [1, -1])
    edges = np.asarray(piece.state.to_graph().adjacency) * (labels[:, None] < labels)
    for ends in np.argwhere(edges):
        axes.plot(*places[ends].T, color="0.35", linewidth=1.3, zorder=1)
    for party, colour in enumerate(style.party_colours(4)):
        own = places[labels == party]
        axes.scatter(*own.T, s=70, c=[colour], marker=style.MARKERS[party], zorder=2)
        axes.text(*1.17 * CORNERS[party], "ABCD"[party], ha="center", va="center", color="0.35")
    axes.set(xlim=(-1.4, 1.4), ylim=(-1.4, 1.4), aspect="equal")
    axes.set_title(piece.name.replace("x^2", "x²"), fontsize=10)
    axes.set_axis_off()


def draw_pieces(path: Path) -> None:
    figure = Figure(figsize=(10.5, 4.4), layout="constrained")
    for piece, axes in zip(PIECES, figure.subplots(2, 5).flat, strict=True):
        draw_piece(piece, axes)
    figure.savefig(path, dpi=100)


def draw_transition(path: Path, samples: int) -> None:
    rates = [0.1, 0.12, 0.14, 0.15, 0.155, 0.16, 0.165, 0.17, 0.18, 0.2, 0.22]
    results = js.ensembles.run(
        "monitored",
        ["i3", LIMIT],
        qubits=[16, 32, 64, 128],
        parameters={"p": rates},
        parties=4,
        samples=samples,
    )
    figure = Figure(figsize=(10.5, 3.8), layout="constrained")
    for measure, axes in zip(("i3", LIMIT), figure.subplots(1, 2), strict=True):
        plot.sweep(results, measure, "p", axes)
        for crossing in js.ensembles.crossings(results, measure):
            print(measure, crossing.qubits, f"{crossing.value:.4f} ± {crossing.standard_error:.4f}")
    figure.savefig(path, dpi=100)
    for found in results.distributions:
        if found.point["qubits"] == 128:
            print(found.measure, found.point["p"], f"{found.mean:.3f} ± {found.standard_error:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=4000, help="at each point")
    parser.add_argument("--out", type=Path, default=Path("docs"), metavar="DIR")
    options = parser.parse_args()
    if not options.out.is_dir():
        parser.error(f"there is no folder {options.out}")
    draw_pieces(options.out / "pieces.png")
    draw_transition(options.out / "genuine-limit.png", options.samples)


if __name__ == "__main__":
    main()
