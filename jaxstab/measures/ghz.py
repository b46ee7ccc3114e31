"""How many GHZ states and Bell pairs three parties share."""

from jaxstab.errors import InputError
from jaxstab.states.partition import Partition, check_partition
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.decomposition import GHZDecomposition, decompose


def ghz_decomposition(state: StabilizerState, partition: Partition) -> GHZDecomposition:
    """The GHZ states, Bell pairs and unentangled qubits among parties A, B, C = 0, 1, 2.

    ghz = S(A) + S(B) + S(C) - rank(γ without edges inside parties), for the graph form γ, and
    bell_ab = (S(A) + S(B) - S(C) - ghz) / 2. Batch axes broadcast.

    >>> state = js.StabilizerState.from_paulis(["XXXI", "ZZII", "IZZI", "IIIZ"])
    >>> pieces = js.ghz_decomposition(state, js.Partition.from_sizes([1, 1, 2]))
    >>> int(pieces.ghz), int(pieces.bell_ab), pieces.unentangled.tolist()
    (1, 0, [0, 0, 1])
    """
    check_partition(state, partition)
    if partition.num_parties != 3:
        raise InputError(
            f"a GHZ decomposition is for 3 parties, but the partition has {partition.num_parties}"
        )
    return decompose(state, partition.labels)
