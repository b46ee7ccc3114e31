"""The kernels that run circuits, and their records. A user's arguments arrive checked."""

from functools import partial

import chex
import numpy as np
from jax import Array

from jaxstab.kernels import dispatch, trials
from jaxstab.kernels.matrices import reduce_rows, transpose
from jaxstab.kernels.portable import circuits
from jaxstab.kernels.records import Kernel, register
from jaxstab.runtime.batching import fill_chunk
from jaxstab.runtime.chunks import chunk_size
from jaxstab.runtime.paths import xp

# The x, z and signs of V generators.
Tableau = tuple[Array, Array, Array]
# In a gate of `apply_gates`, whose letters on them must fit in one word.
MOST_GATE_QUBITS = 16

register(
    Kernel(
        "sweep_ring",
        twin=circuits.sweep_ring,
        in_place=(0,),
        trial=trials.rings,
        races={"32 layers on 128 qubits": (64, 128, 4)},
        has_cuda=True,
    ),
    Kernel(
        "sweep_mixed_ring",
        twin=circuits.sweep_mixed_ring,
        in_place=(0, 3),
        trial=partial(trials.rings, is_mixed=True),
        races={"32 noisy layers on 128 qubits": (64, 128, 8)},
        has_cuda=True,
    ),
    Kernel(
        "apply_gates",
        twin=circuits.apply_gates,
        in_place=(0, 1, 2),
        trial=partial(trials.circuits, of_gates=True),
        races={"256 gates on 128 qubits": (64, 128, 4)},
        has_cuda=True,
    ),
    Kernel(
        "measure_paulis",
        twin=circuits.measure_paulis,
        in_place=(0, 1, 2),
        results=lambda x, z, signs, qubits, *_: [(qubits[:1], np.bool_)] * 2,
        trial=trials.circuits,
        races={"256 measurements on 128 qubits": (16, 128, 4)},
        has_cuda=True,
        # The twin reduces the x, the z and a record, side by side, and keeps copies of all.
        twin_chunk=lambda item_bytes: chunk_size(8 * item_bytes),
    ),
)


def find_duals(x: Array, z: Array) -> tuple[Array, Array]:
    """For each generator of a state, the x and z of a Pauli that anticommutes with it alone."""
    flip = partial(transpose, width=x.shape[-2])
    duals = circuits.find_duals(xp.concatenate([x, z], -1), reduce_rows, flip)
    return duals[..., : x.shape[-1]], duals[..., x.shape[-1] :]


def sweep_ring(
    matrices: Array, steps: Array, offsets: Array, logical: Array | None = None
) -> tuple[Array, Array | None]:
    """Layers of operations on a matrix that has two columns at each site of a ring or lattice.

    `matrices` packs each column's rows into words. Each layer has a step for each site: a word with
    the fields that its twin's file names. From PARTNER_BIT up, a step picks one of the `offsets`,
    which leads from its site to that site's partner in the layer. There are at least three offsets,
    and the first is 0, for a site without a partner. A layer acts in two stages.

    1. In one site of each pair, the two bytes below PIVOT_BIT map the columns of both sites. The
       low byte is for the site itself, and the high one for its partner. Bit 4i + k of a byte adds
       old column k to column i, where k = 0, 1 are the same site's and k = 2, 3 the other's.
    2. Each site with PIVOT_BIT pivots, in order: the first row with a 1 in the site's column 0 is
       added to all the others that have one, and is replaced by a lone 1 in its column 1.

    With a packed mask of `logical` rows, the matrix has a second half, in which only the rows that
    stand opposite those are not zero. The new mask is then the second result. A site now takes up
    to four requests in turn.

    - PIVOT_BIT and LAST_PIVOT_BIT pivot, if possible on a row of the first half that is not
      logical. The lone 1 goes to the first half, the row opposite it is cleared, and neither row is
      logical any more.
    - FORGET_0_BIT and FORGET_1_BIT come between those. They pivot on column 0 and on column 1, and
      only on a row of the first half that is not logical. That row's old entries move to the row
      opposite, and it becomes logical.
    """
    batch, _, words, sites = matrices.shape
    chex.assert_shape([matrices, steps], [(batch, 2, words, sites), (batch, None, sites)])
    chex.assert_type([matrices, steps, offsets], [xp.uint32, xp.uint32, xp.int32])
    if logical is None:
        return dispatch.run("sweep_ring", matrices, steps, offsets[None]), None
    chex.assert_shape(logical, (batch, words // 2))
    return dispatch.run("sweep_mixed_ring", matrices, steps, offsets[None], logical)


def apply_gates(state: Tableau, qubits: Array, gates: Array, wanted: Array) -> Tableau:
    """Conjugate each generator by m Clifford gates in turn, where `wanted`, (batch, m).

    Gate i acts on qubits[i], (batch, m, k). Its tableau, in `gates`, (batch, m, 2k, 2k + 1), has
    the images of each X and then of each Z, as [x | z | sign]. Any batch may have length 1.
    """
    _, count, size = qubits.shape
    chex.assert_shape([gates, wanted], [(None, count, 2 * size, 2 * size + 1), (None, count)])
    chex.assert_type([qubits, gates, wanted], [xp.int32, bool, bool])
    state, *_ = fill_chunk(state, qubits, gates, wanted)
    return dispatch.run("apply_gates", *state, qubits, gates, wanted) if count else state


def measure_paulis(
    state: Tableau, qubits: Array, codes: Array, coins: Array, wanted: Array
) -> tuple[Tableau, Array, Array]:
    """Measure m Paulis in turn, where `wanted`. Also gives the outcomes, and which were random.

    Pauli i has codes[i], from 0 to 3 for I, X, Y, Z, on qubits[i]; both are (batch, m, k). If it
    anticommutes with any generators, the first multiplies the others, and is replaced by the Pauli
    with the sign of coins[i]. Any batch may have length 1.

    For a mixed state, the signs and `wanted` are uint8. A generator whose sign has the bit LOGICAL
    only completes the others, and is no stabilizer. It is the pivot only if no stabilizer
    anticommutes. If none of either does, the first logical factor of the Pauli is replaced. The
    new generator is a stabilizer, unless the request is DEPHASE. That one pivots only on a
    stabilizer, makes the new generator logical, and has no outcome.
    """
    _, count, size = qubits.shape
    chex.assert_shape([codes, coins, wanted], [(None, count, size), (None, count), (None, count)])
    chex.assert_type([qubits, codes, coins, wanted], [xp.int32, xp.int32, bool, state[2].dtype])
    state, *_ = fill_chunk(state, qubits, codes, coins, wanted)
    if count == 0:
        none = state[2][:, :0].astype(bool)
        return state, none, none
    results = dispatch.run("measure_paulis", *state, qubits, codes, coins, wanted)
    return results[:3], results[3], results[4]
