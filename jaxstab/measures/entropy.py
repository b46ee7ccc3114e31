"""The entanglement entropy of a region, and the measures that combine a few regions."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxstab.algebra.modular import require_prime
from jaxstab.base.types import AnyArray, ArrayLike, Region
from jaxstab.measures import listed_regions
from jaxstab.measures.kinds import kind_of
from jaxstab.measures.kinds.reading import Logs
from jaxstab.measures.regions import as_order, as_short_lists, measure_masks, read_regions
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, dimension_of


class EntropySum(NamedTuple):
    """Unions whose entropies are added and subtracted. "AC" joins the first and third region."""

    plus: tuple[str, ...]
    minus: tuple[str, ...] = ()

    @property
    def unions(self) -> tuple[str, ...]:
        return self.plus + self.minus

    @property
    def signs(self) -> tuple[int, ...]:
        return (1,) * len(self.plus) + (-1,) * len(self.minus)


ENTROPY = EntropySum(plus=("A",))
MUTUAL_INFORMATION = EntropySum(plus=("A", "B"), minus=("AB",))
CONDITIONAL_INFORMATION = EntropySum(plus=("AC", "BC"), minus=("C", "ABC"))
TRIPARTITE_INFORMATION = EntropySum(plus=("A", "B", "C", "ABC"), minus=("AB", "BC", "AC"))


def entropy(state: State, qubits: Region) -> AnyArray:
    """S(R) = |R| - log |G_R|. Every Rényi entropy has this value.

    `qubits` lists the region R, (..., k), or is a boolean mask, (..., V). Its batch axes
    broadcast against those of `state`, and give the result's shape.

    For qubits the result is in bits, as int32. For qudits it is in units of log d, and is whole
    only for prime d: a NumPy float64, or JAX's default float when traced.

    >>> bell = js.StabilizerState.from_paulis(["XXI", "ZZI", "IIZ"])
    >>> int(js.entropy(bell, [0])), js.entropy(bell, [[0, 1], [1, 2]]).tolist()
    (1, [0, 1])
    """
    return _measure(state, ENTROPY, qubits=qubits)


def entropy_profile(state: State, order: ArrayLike | None = None) -> AnyArray:
    """The `entropy` of the first k qubits of `state`, for k = 0 … V: (..., V + 1).

    `order`, (..., V), lists every qubit once, and by default in order. Its batch axes broadcast
    against the state's. The whole profile takes one elimination, unless a square divides d.

    >>> pairs = js.StabilizerState.from_paulis(["XXII", "ZZII", "IIXX", "IIZZ"])
    >>> js.entropy_profile(pairs).tolist(), js.entropy_profile(pairs, [0, 2, 1, 3]).tolist()
    ([0, 1, 0, 1, 0], [0, 1, 2, 1, 0])
    """
    kind = kind_of(state)
    return kind.as_entropy(state, kind.prefix_entropies(state, as_order(state, order)))


def mutual_information(state: State, a: Region, b: Region) -> AnyArray:
    """I(A:B) = S(A) + S(B) - S(AB).

    `a` and `b` are disjoint regions of `state`. Regions and result are as for `entropy`.

    >>> int(js.mutual_information(js.models.ghz(3).state, [0], [1]))
    1
    """
    return _measure(state, MUTUAL_INFORMATION, a=a, b=b)


def conditional_mutual_information(state: State, a: Region, b: Region, c: Region) -> AnyArray:
    """I(A:B|C) = S(AC) + S(BC) - S(C) - S(ABC).

    `a`, `b` and `c` are disjoint regions of `state`. Regions and result are as for `entropy`.

    >>> chain = js.models.cluster(3).state
    >>> int(js.conditional_mutual_information(chain, [0], [2], [1]))
    1
    """
    return _measure(state, CONDITIONAL_INFORMATION, a=a, b=b, c=c)


def tripartite_information(state: State, a: Region, b: Region, c: Region) -> AnyArray:
    """I3 = S(A) + S(B) + S(C) - S(AB) - S(BC) - S(AC) + S(ABC).

    `a`, `b` and `c` are disjoint regions of `state`. Regions and result are as for `entropy`.

    >>> int(js.tripartite_information(js.models.ghz(4).state, [0], [1], [2]))
    1
    """
    return _measure(state, TRIPARTITE_INFORMATION, a=a, b=b, c=c)


def log_negativity(state: State, a: Region, b: Region) -> AnyArray:
    """log ‖ρ_AB^Γ‖₁, which is the number of Bell pairs between two regions.

    `a` and `b` are disjoint regions of `state`. Regions and result are as for `entropy`.
    Qudits must have a prime dimension.

    >>> ghz = js.models.ghz(3).state
    >>> int(js.log_negativity(ghz, [0], [1])), int(js.log_negativity(ghz, [0], [1, 2]))
    (0, 1)
    """
    regions, kind = read_regions(state, a=a, b=b), kind_of(state)
    if kind.has_list_bell_pairs and (lists := as_short_lists(state, regions)):
        return kind.as_entropy(state, listed_regions.count_bell_pairs(state, lists))
    return kind.as_entropy(state, measure_masks(count_bell_pairs, state, regions))


@program
def sum_entropies(state: State, regions: Sequence[Array], *, terms: EntropySum) -> Logs:
    """The exact value of a sum of entropies, for disjoint masks."""
    # Each qubit joins the party whose bits say which regions hold that qubit.
    labels: Any = sum(region.astype(np.int32) << k for k, region in enumerate(regions))
    num_parties = 2 ** len(regions)
    subsets = np.array([_parties_in(union, num_parties) for union in terms.unions], np.int32)
    signs = np.array(terms.signs, np.int32)
    logs = kind_of(state).cut_entropies(state, labels, subsets, num_parties)
    return tuple((signs * exponents).sum(-1, dtype=np.int32) for exponents in logs)


@program
def count_bell_pairs(state: State, regions: Sequence[Array]) -> Logs:
    """Between two disjoint masks."""
    require_prime(dimension_of(state), "the negativity")
    a, b = regions
    labels = 2 - 2 * a.astype(np.int32) - (b & ~a).astype(np.int32)
    return (kind_of(state).decompose(state, labels).bell_ab,)


def _measure(state: State, terms: EntropySum, **regions: Region) -> AnyArray:
    given = read_regions(state, **regions)
    if lists := as_short_lists(state, given):
        unions = tuple(tuple(map("ABC".index, union)) for union in terms.unions)
        logs = listed_regions.sum_entropies(state, lists, unions=unions, signs=terms.signs)
    else:
        logs = measure_masks(partial(sum_entropies, terms=terms), state, given)
    return kind_of(state).as_entropy(state, logs)


def _parties_in(union: str, num_parties: int) -> int:
    """A bit for each party that lies in one of the named regions."""
    regions = sum(1 << "ABC".index(letter) for letter in union)
    return sum(1 << party for party in range(num_parties) if party & regions)
