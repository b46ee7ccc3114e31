"""Where a picture goes."""

from typing import Any

from matplotlib.axes import Axes


def given_or_new(axes: Axes | None, **options: Any) -> Any:
    if axes is not None:
        return axes
    # Importing pyplot picks a back end, which a script that brings its own axes does not need.
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(**options)
