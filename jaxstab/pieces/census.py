"""All that tells pieces apart, for a state or an invariant: its chains, and its perfect tensors.

No chain enters a perfect tensor, so those are found apart. Let ω_a be the form that says which
stabilizers anticommute within party a. On the stabilizers of a perfect tensor that leave B alone,
-ω_D^-1 ω_C is two copies of the companion matrix of its polynomial f.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.algebra.interface import Algebra
from jaxstab.algebra.linalg import BITS
from jaxstab.algebra.similarity import PrimePower, elementary_divisors, elementary_divisors_modulo
from jaxstab.base.types import AnyArray
from jaxstab.bits.matrices import MATRIX, keep_rows, place_rows, select_rows
from jaxstab.pieces import chains
from jaxstab.runtime import transfers
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import xp
from jaxstab.runtime.programs import run_on_host
from jaxstab.states.partition import PARTITION

# For the cuts AB|CD, AC|BD and AD|BC in turn, which of ω_D and ω_C belongs to another cut.
_OTHER_FORM = np.array([0, 1, 0])


class Census(NamedTuple):
    # How many chains have each ending at each link, (links, chains.ENDINGS).
    chains: NDArray[np.int64]
    perfect: Counter[PrimePower]


def take_census(graph: Array, labels: AnyArray, algebra: Algebra = BITS) -> Census:
    """Of one graph, which is not traced."""
    counts, operator = run_on_host(_survey, *transfers.fetch([graph, labels]), algebra=algebra)
    return Census(counts.astype(np.int64), count_perfect_tensors(operator, algebra))


@batched(
    graphs=MATRIX, labels=PARTITION, largest=lambda V, algebra: chains.largest_bytes(V, algebra)
)
def _survey(graphs: Array, labels: Array, *, algebra: Algebra) -> tuple[Array, Array]:
    counts, trails = chains.follow(graphs, labels, chains.longest_chain(labels.shape[-1]), algebra)
    return chains.count_chains(counts), find_operator(graphs, labels, trails, algebra)


def find_operator(graphs: Array, labels: Array, trails: Array, algebra: Algebra = BITS) -> Array:
    """-ω_D^-1 ω_C on all perfect tensors together, from the rows that span each cut's chains.

    The result is square, with V / 2 rows. An invertible matrix stands in its top left corner,
    and the rest is zero.
    """
    size, in_b = labels.shape[-1], labels == 1
    # Where B is left alone, ω_D is the form of the cut AC|BD, and ω_C that of AD|BC.
    in_bd, in_bc = in_b | (labels == 3), in_b | (labels == 2)
    forms = algebra.crossing_form(graphs[:, None], xp.stack([in_bd, in_bc], 1))
    # Whatever pairs with a chain, in the form of another cut, belongs to that chain's piece.
    form_for_each_cut = forms[:, _OTHER_FORM]
    paired = algebra.multiply(trails, form_for_each_cut).reshape(len(trails), 3 * size, -1)
    # A stabilizer leaves B alone if it has neither a vertex nor a neighbour there.
    outside_b = algebra.column_mask(~in_b)[:, None]
    constraints = xp.concatenate([paired, keep_rows(graphs, in_b)], 1) & outside_b
    span, complement = algebra.span_and_complement(constraints, size)
    space = select_rows(complement, ~span.any(-1) & ~in_b, size)[:, None]
    forms = algebra.multiply(algebra.multiply(space, forms), algebra.transpose(space, size))

    both = xp.concatenate([forms[:, 0], algebra.negative(forms[:, 1])], -1)
    ones, operator = xp.split(place_rows(*algebra.reduce_rows(both), size), 2, axis=-1)
    # Both forms vanish on the chains that remain, so the pivots are coordinates for the rest.
    is_pivot, side = ones.any(-1), max(1, size // 2)
    # A matrix is similar to its transpose.
    flipped = algebra.transpose(select_rows(operator, is_pivot, side), size)
    return select_rows(flipped, is_pivot, side)


def count_perfect_tensors(
    operator: NDArray[np.uint32], algebra: Algebra = BITS
) -> Counter[PrimePower]:
    """How many have each polynomial, from `find_operator`'s result for one state."""
    if not (side := int(operator.any(-1).sum())):
        return Counter()
    if algebra == BITS:
        images = [int.from_bytes(row.tobytes(), "little") for row in operator[:side]]
        divisors = elementary_divisors(images, (1 << k for k in range(side)))
    else:
        divisors = elementary_divisors_modulo(operator[:side, :side], algebra.prime)
    return Counter({f: count // 2 for f, count in divisors.items()})
