"""The coloured graph of an invariant: a vertex for each ket and bra, a colour for each party."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import as_parties, require_type
from jaxstab.errors import InputError
from jaxstab.invariants.invariant import Invariant

# Up to here, Python finishes before SciPy has checked its arguments.
_MOST_WALKED_ENTRIES = 2048


class Topology(NamedTuple):
    """The surface of a three-party invariant. The genus is summed over its components."""

    components: int
    faces_ab: int
    faces_bc: int
    faces_ac: int
    euler_characteristic: int
    genus: int


def count_components(invariant: Invariant, parties: Iterable[int] | None = None) -> int:
    """The paper's n_R: the components of `invariant`'s graph, with only the edges of `parties`.

    The default is all parties. For two, those are the faces, or the cycles of σ_a⁻¹ σ_b.

    >>> cube = js.invariants.multi_entropy(n=2, q=3)
    >>> js.invariants.count_components(cube), js.invariants.count_components(cube, [0, 2])
    (1, 2)
    """
    require_type(invariant, Invariant, "invariant")
    everyone = range(invariant.num_parties)
    chosen = as_parties(everyone if parties is None else parties, invariant.num_parties)
    if not chosen:
        return 2 * invariant.num_replicas
    family = invariant._family
    if family is not None and family.count_components is not None:
        return family.count_components(chosen, *family.arguments)
    return len(_component_sizes(invariant.permutations[chosen]))


def topology(invariant: Invariant) -> Topology:
    """The surface made by gluing a triangle for each ket and bra of a three-party invariant.

    χ = faces_ab + faces_bc + faces_ac - n = 2 (components - genus).

    >>> js.invariants.topology(js.invariants.kempe()).genus
    1
    """
    components = count_components(invariant)
    if invariant.num_parties != 3:
        raise InputError(
            f"a surface needs 3 parties, but {invariant} has {invariant.num_parties}; "
            "count_components serves any number"
        )
    ab, bc, ac = (count_components(invariant, pair) for pair in [(0, 1), (1, 2), (0, 2)])
    euler = ab + bc + ac - invariant.num_replicas
    return Topology(components, ab, bc, ac, euler, components - euler // 2)


def face_length(invariant: Invariant, a: int, b: int) -> int | None:
    """The number of kets on each face of two parties, if all faces are alike."""
    family = invariant._family
    if family is not None and family.count_components is not None:
        return invariant.num_replicas // count_components(invariant, [a, b])
    sizes = _component_sizes(invariant.permutations[[a, b]])
    return sizes[0] if min(sizes) == max(sizes) else None


def _component_sizes(permutations: NDArray[np.int32]) -> list[int]:
    """The number of kets in each component."""
    if permutations.size <= _MOST_WALKED_ENTRIES:
        return _walk_components(permutations)
    # SciPy's sparse package is slow to import, and small or named invariants never need it.
    from scipy.sparse import coo_array, csgraph

    replicas = permutations.shape[1]
    kets = np.broadcast_to(np.arange(replicas, dtype=np.int32), permutations.shape).ravel()
    edges = np.ones(len(kets), bool), (kets, replicas + permutations.ravel())
    graph = coo_array(edges, shape=(2 * replicas, 2 * replicas))
    return np.bincount(csgraph.connected_components(graph, directed=False)[1][:replicas]).tolist()


def _walk_components(permutations: NDArray[np.int32]) -> list[int]:
    # From a ket to its bra, and back along the first party's edge.
    steps = permutations[0].argsort()[permutations[1:]].T.tolist()
    unseen, sizes = set(range(len(steps))), []
    while unseen:
        kets = [unseen.pop()]
        for ket in kets:
            for other in steps[ket]:
                if other in unseen:
                    unseen.remove(other)
                    kets.append(other)
        sizes.append(len(kets))
    return sizes
