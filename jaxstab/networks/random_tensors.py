"""Networks with a uniform random stabilizer state at each vertex.

A uniform state is unchanged by Pauli gates, so the signs of the result are fair coins, whatever
those of the tensors. They are drawn as such, and no outcome of a contraction is needed.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from jax import Array

from jaxstab import kernels
from jaxstab.algebra import linalg
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.base.types import AnyArray, ShapeLike
from jaxstab.bits.matrices import identity
from jaxstab.bits.words import packed_bytes, unpack
from jaxstab.errors import InputError
from jaxstab.networks.schedule import Layout, Schedule, as_layout, grid, make_schedule
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.batching import batched
from jaxstab.sampling.keys import KEY, Keys, as_key, sample_numbers
from jaxstab.sampling.uniform import uniform_generators
from jaxstab.states.generators import Generators
from jaxstab.states.state import StabilizerState

if TYPE_CHECKING:
    import networkx


def random(
    key: Array,
    graph: networkx.Graph | Iterable[Any],
    boundary: Iterable[Any],
    bond_qubits: int,
    shape: ShapeLike = (),
) -> StabilizerState:
    """A batch of `shape` networks: a uniform state on each vertex, contracted along the edges.

    `graph` is from NetworkX, or lists edges. `boundary` lists the vertex of each open leg, or maps
    vertices to their numbers of open legs. Every leg has `bond_qubits` qubits, and the result has
    those of the open legs, in order. A network that vanishes is treated as in `contract`.

    Entry i, in row-major order, depends only on the key, the network and i.

    >>> js.networks.random(jax.random.key(0), [("a", "b")], ["a", "a", "b"], 4, 100)
    StabilizerState(num_qubits=12, shape=(100,))
    """
    layout, width = as_layout(graph, boundary), as_count(bond_qubits, "bond_qubits", minimum=1)
    return _networks(key, layout, width, sample_numbers(width * len(layout.boundary), shape))


def numbered_grids(
    key: Array, num_qubits: int, numbers: AnyArray, bond_qubits: int
) -> StabilizerState:
    """Square networks with `num_qubits` on their open legs, which go round the four sides."""
    step = 4 * as_count(bond_qubits, "bond_qubits", minimum=1)
    if as_count(num_qubits, "qubits", maximum=limits.NETWORK_QUBITS) % step:
        raise InputError(
            f"a grid of side L has {step} L open qubits when bond_qubits is {bond_qubits}, so "
            f"qubits must be a multiple of {step}, got {num_qubits}"
        )
    return _networks(key, grid(num_qubits // step), bond_qubits, numbers)


def _networks(key: Array, layout: Layout, bond_qubits: int, numbers: AnyArray) -> StabilizerState:
    schedule, register = make_schedule(layout, bond_qubits)
    return _sample(as_key(key), numbers, schedule, vertices=layout.num_vertices, register=register)


def _largest_bytes(schedule: Schedule, vertices: int, register: int) -> int:
    letters = max(schedule.letters.size, vertices * schedule.letters.shape[-1] ** 2)
    return max(4 * letters, packed_bytes(register, 2 * register))


@batched(key=KEY, number="uint32[]", largest=_largest_bytes)
def _sample(
    key: Keys, number: Array, schedule: Schedule, *, vertices: int, register: int
) -> StabilizerState:
    keys, (count, size) = key.fold_in(number), schedule.letters.shape
    # The first qubits of a drawn state, with its first generators, are uniform too.
    numbers = xp.arange(vertices, dtype=xp.uint32)
    each = Keys(keys.data[:, None], keys.generator)
    x, z, _ = uniform_generators(each, numbers, num_qubits=size)
    x, z = (unpack(p.reshape(len(p), vertices * size, -1), size) for p in (x, z))
    drawn = (x ^ 3 * z)[:, schedule.generators].astype(xp.int32)
    codes = xp.where(schedule.letters < 0, drawn, schedule.letters)

    ones, always = identity(register)[None], xp.ones((1, count), bool)
    start = 0 * ones, ones, xp.zeros((1, register), bool)
    (x, z, _), _, _ = kernels.measure_paulis(start, schedule.qubits[None], codes, ~always, always)
    # The other qubits are unentangled. In echelon form, no trace of the schedule is left.
    open_legs = [kernels.take_columns(p, schedule.open_qubits[None], register) for p in (x, z)]
    num_qubits = len(schedule.open_qubits)
    x, z = xp.split(linalg.echelon(xp.concatenate(open_legs, -1))[:, :num_qubits], 2, -1)
    signs = keys.fold_in([vertices]).bits((num_qubits,)) & 1 == 1
    return StabilizerState(Generators(x, z, signs))
