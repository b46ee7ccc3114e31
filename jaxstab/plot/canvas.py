"""What all pictures share: their axes, their legend, and the check that they show one state."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from jaxstab.base.types import Shape
from jaxstab.errors import InputError
from jaxstab.states.partition import Partition, check_qubits

_MAX_LEGEND = 12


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
