"""What all pictures share: their axes, legends, labels, colours and marks."""

import re
import string
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import NDArray

from jaxstab.base.types import Shape
from jaxstab.errors import InputError
from jaxstab.measures.named import MEASURES
from jaxstab.states.partition import Partition, check_qubits

# Curves differ in shape and lightness as well as hue.
MARKERS = "os^Dv<>pP*"
DASHES = ("solid", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)), (0, (8, 2)))
# From Okabe and Ito's set for colour blindness, ordered so that the first few differ in grey too.
_PARTY_COLOURS = (
    "#0072B2",
    "#E69F00",
    "#000000",
    "#CC79A7",
    "#009E73",
    "#F0E442",
    "#D55E00",
    "#56B4E9",
)
_MAX_LEGEND = 12


def measure_label(name: str, mean: bool = False) -> str:
    """A symbol for a named measure. A user's own name stays as it is."""
    parts = re.fullmatch(
        r"([a-z0-9-]+)(?::((?:[A-Za-z0-9,()./]|_(?=\d)|(?<=[\d)])\^\d+(?![_\d^]))+))?(@\d+)?",
        name,
        re.ASCII,
    )
    template = MEASURES[parts[1]].symbol if parts and parts[1] in MEASURES else ""
    needs_index = "INDEX" in template
    if not parts or not template or needs_index != bool(parts[2]):
        return f"mean {literal(name)}" if mean else literal(name)
    symbol = template.replace(
        "INDEX", re.sub(r"\^(\d+)", r"^{\1}", (parts[2] or "").replace("_", ""))
    )
    return rf"$\langle {symbol} \rangle$" if mean else f"${symbol}$"


def parameter_symbol(name: str) -> str:
    """For use between dollar signs. A name that is not plain text there is shown as x."""
    if name == "qubits":
        return "V"
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_ ]*|[^\W\d_]", name):
        return "x"
    return name if len(name) == 1 else r"\mathrm{" + re.sub("[_ ]", r"\\ ", name) + "}"


def parameter_label(name: str) -> str:
    if name == "qubits":
        return "qubits, $V$"
    return f"${name}$" if re.fullmatch("[A-Za-z]", name) else literal(name.replace("_", " "))


def literal(text: str) -> str:
    """Matplotlib would read what stands between dollar signs as mathematics."""
    # It would also leave a label out of the legend for a first underscore.
    return re.sub("^_", " _", text.replace("$", r"\$"))


def curve_colours(count: int) -> Any:
    """From light to dark, in the order of the curves."""
    return colormaps["viridis"](np.linspace(0.85, 0, count) if count > 1 else [0.3])


def party_colours(count: int) -> Any:
    if count <= len(_PARTY_COLOURS):
        return _PARTY_COLOURS[:count]
    return colormaps["cividis"](np.linspace(0, 1, count))


def party_names(count: int) -> list[str]:
    """Letters, as long as the alphabet lasts."""
    return list(string.ascii_uppercase[:count]) if count <= 26 else list(map(str, range(count)))


def given_or_new(axes: Axes | None, **options: Any) -> Any:
    if axes is not None:
        return axes
    # Importing pyplot picks a back end, which a script that brings its own axes does not need.
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(**options)


def single_labels(size: int, batch: Shape, partition: Partition) -> NDArray[np.int32]:
    check_qubits(partition, size)
    if batch or partition.shape:
        raise InputError(
            f"a drawing takes one state and one partition, got shapes {batch} and "
            f"{partition.shape}; index the batch"
        )
    return np.asarray(partition.labels)


def add_legend(axes: Axes, num_parties: int) -> Axes:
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
