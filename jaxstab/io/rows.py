"""The last step of every reader of generators: from rows of bits to a state."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jaxstab.io.source import Options, Source
from jaxstab.states.state import StabilizerState

Bits = NDArray[np.bool_]


def state_of_rows(
    source: Source, x: Bits, z: Bits, signs: Bits | None, lines: Sequence[int], options: Options
) -> StabilizerState:
    """As `from_check_matrix`. Errors name the `lines` of the rows that they are about."""
    size = x.shape[-1]
    if x.ndim == 2 and is_tableau(x, z):
        raise source.error(
            f"its {2 * size} rows are a whole tableau, of {size} destabilizers and {size} "
            "stabilizers; keep only the stabilizers, which Stim, Qiskit and CHP put last"
        )
    with source.blamed(lines):
        state = StabilizerState.from_check_matrix(x, z, signs, purify=options.purify)
    if state.num_qubits > size:
        note_shortfall(source, state.num_qubits - size)
    return state


def note_shortfall(source: Source, missing: int) -> None:
    if source.skipped:
        source.notes.append(
            f"the generators are {missing} short of a state, and are purified"
            + source.describe_skipped()
        )


def is_tableau(x: Bits, z: Bits) -> bool:
    """Whether row k anticommutes with row V + k and with no other, as destabilizers do."""
    rows, size = x.shape
    if rows != 2 * size:
        return False
    # One row settles nearly every case, before the cost of all pairs.
    if np.flatnonzero((x & z[0] ^ z & x[0]).sum(-1) % 2).tolist() != [size]:
        return False
    overlaps = x.astype(np.float32) @ z.T.astype(np.float32)
    return np.array_equal((overlaps + overlaps.T) % 2, np.roll(np.eye(rows, dtype=bool), size, 0))
