"""Statistics of measures over many random states, on any number of devices and hosts."""

from jaxstab.ensembles.references import entropy_distribution, haar_mean
from jaxstab.ensembles.results import Distribution, Results
from jaxstab.ensembles.runner import run
from jaxstab.ensembles.scaling.curves import crossings
from jaxstab.ensembles.scaling.fit import collapse
from jaxstab.ensembles.sources.host import host_source
from jaxstab.ensembles.storage import load

__all__ = [
    "Distribution",
    "Results",
    "collapse",
    "crossings",
    "entropy_distribution",
    "haar_mean",
    "host_source",
    "load",
    "run",
]
