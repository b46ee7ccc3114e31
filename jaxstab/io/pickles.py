"""Keeps the paths under which earlier releases pickled their public types.

A pickle names each class or function by the module that defined it. One that moves gets a row here,
and so does a folder that is gone.
"""

import sys
from types import ModuleType
from typing import Any

from jaxstab.algebra.linalg import ReducedForm
from jaxstab.engines.qudit_values import QuditValue
from jaxstab.ensembles.kept_samples import Field, Samples
from jaxstab.ensembles.scaling.meetings import Crossing
from jaxstab.ensembles.sources.host import HostSource
from jaxstab.graphs.operations import Projection
from jaxstab.graphs.overlaps import Amplitude, Overlap
from jaxstab.invariants.coxeter_groups import cayley_permutations
from jaxstab.models.lattice import Model
from jaxstab.states.qudits.graph_form import GraphForm
from jaxstab.states.qudits.state import QuditState
from jaxstab.subgroups.decomposition import GHZDecomposition

_EARLIER_MODULES: dict[str, list[Any]] = {
    "jaxstab.ensembles.curves": [Crossing],
    "jaxstab.ensembles.host_sources": [HostSource],
    "jaxstab.ensembles.kept": [],
    "jaxstab.ensembles.kept.records": [Field, Samples],
    "jaxstab.ensembles.scaling.curves": [Crossing],
    "jaxstab.gf2.linalg": [ReducedForm],
    "jaxstab.graphs.amplitudes": [Amplitude, Overlap],
    "jaxstab.invariants.cayley": [cayley_permutations],
    "jaxstab.modular": [],
    "jaxstab.modular.gauss_sums": [QuditValue],
    "jaxstab.qudits.gauss_sums": [QuditValue],
    "jaxstab.qudits.graph_form": [GraphForm],
    "jaxstab.qudits.state": [QuditState],
    "jaxstab.states.amplitudes": [Amplitude, Overlap],
    "jaxstab.states.decomposition": [GHZDecomposition],
    "jaxstab.states.graph_operations": [Projection],
    "jaxstab.states.lattice": [Model],
}


def keep_earlier_paths() -> None:
    """Python imports jaxstab before any of its modules, so a pickle finds these in place."""
    for name, members in _EARLIER_MODULES.items():
        module = sys.modules.setdefault(name, ModuleType(name))
        vars(module).update({moved.__name__: moved for moved in members})
