"""Statistics of measures over many random states, on any number of devices and hosts."""

from jaxstab.ensembles.host_measures import host_measure
from jaxstab.ensembles.results import Distribution, Results
from jaxstab.ensembles.runner import draw, run
from jaxstab.ensembles.saving.storage import load
from jaxstab.ensembles.scaling.fit import collapse
from jaxstab.ensembles.scaling.meetings import crossings
from jaxstab.ensembles.sources.host import host_source
from jaxstab.ensembles.theory.means import exact_mean, haar_mean
from jaxstab.ensembles.theory.three_parties import entropy_distribution

__all__ = [
    "Distribution",
    "Results",
    "collapse",
    "crossings",
    "draw",
    "entropy_distribution",
    "exact_mean",
    "haar_mean",
    "host_measure",
    "host_source",
    "load",
    "run",
]
