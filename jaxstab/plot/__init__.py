"""Pictures of results, invariants and states. Importing this needs the `plot` extra.

Each function draws on `axes`, or on those of a new pyplot figure, and returns them.
"""

from jaxstab.base.extras import require

require("matplotlib", "plot")

from jaxstab.plot.drawings import graph_state, invariant, lattice  # noqa: E402
from jaxstab.plot.statistics import collapse, crossings, distribution, overview, profile, sweep  # noqa: E402

__all__ = [
    "collapse",
    "crossings",
    "distribution",
    "graph_state",
    "invariant",
    "lattice",
    "overview",
    "profile",
    "sweep",
]
