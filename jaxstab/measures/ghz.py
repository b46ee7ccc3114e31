"""How many GHZ states and Bell pairs three parties share."""

from dataclasses import replace

from jax import Array

from jaxstab.algebra.modular import require_prime
from jaxstab.errors import InputError
from jaxstab.measures.kinds import kind_of
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, dimension_of
from jaxstab.states.partition import Partition
from jaxstab.states.problem import as_problem, count_left_out, describe_count_of_parties
from jaxstab.subgroups.decomposition import GHZDecomposition


def ghz_decomposition(state: State, partition: Partition) -> GHZDecomposition:
    """The GHZ states, Bell pairs and unentangled qubits of `state`, among three parties.

    ghz = S(A) + S(B) + S(C) - rank(γ without edges inside parties), for the graph form γ, and
    bell_ab = (S(A) + S(B) - S(C) - ghz) / 2. A, B and C are parties 0, 1 and 2 of `partition`.
    Batch axes broadcast. Qudits must have a prime dimension.

    >>> state = js.StabilizerState.from_paulis(["XXXI", "ZZII", "IZZI", "IIIZ"])
    >>> pieces = js.ghz_decomposition(state, js.Partition.from_sizes([1, 1, 2]))
    >>> int(pieces.ghz), int(pieces.bell_ab), pieces.unentangled.tolist()
    (1, 0, [0, 0, 1])
    """
    pure, whole = as_problem(state, partition)
    require_prime(dimension_of(state), "a GHZ decomposition")
    if whole.num_parties != 3:
        found = describe_count_of_parties(state, whole)
        raise InputError(f"a GHZ decomposition is for 3 parties, but {found}")
    pieces = kind_of(pure).decompose(pure, whole.labels)
    if not (left_out := count_left_out(state, partition, whole)).any():
        return pieces
    return replace(pieces, unentangled=_add(pieces.unentangled, left_out))


@program
def _add(counts: Array, more: Array) -> Array:
    return counts + more
