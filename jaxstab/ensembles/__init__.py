"""Statistics of measures over many random states, on any number of devices and hosts."""

from jaxstab.ensembles.references import entropy_distribution, haar_mean
from jaxstab.ensembles.results import Distribution, Results
from jaxstab.ensembles.runner import draw, run
from jaxstab.ensembles.saving.storage import load
from jaxstab.ensembles.scaling.fit import collapse
from jaxstab.ensembles.scaling.meetings import crossings
from jaxstab.ensembles.sources.host import host_source

__all__ = [
    "Distribution",
    "Results",
    "collapse",
    "crossings",
    "draw",
    "entropy_distribution",
    "haar_mean",
    "host_source",
    "load",
    "run",
]
