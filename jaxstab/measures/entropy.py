"""The entanglement entropy of a region, and the measures that combine a few regions."""

from __future__ import annotations

from functools import singledispatch

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.base.types import AnyArray, ArrayLike, Logs, Region
from jaxstab.measures.entropy_sums import EntropySum, count_bell_pairs
from jaxstab.measures.logarithms import in_units_of_log_d
from jaxstab.measures.named import MEASURES
from jaxstab.measures.regions import as_order, read_regions
from jaxstab.runtime.paths import to_device
from jaxstab.states.base import State, size_of
from jaxstab.states.qudits.state import QuditState
from jaxstab.subgroups.cuts import prefix_entropies
from jaxstab.subgroups.intervals import all_intervals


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
    return _sum_entropies(MEASURES["entropy"].value, state, qubits=qubits)


def entropy_profile(state: State, order: ArrayLike | None = None) -> AnyArray:
    """The `entropy` of the first k qubits of `state`, for k = 0 … V: (..., V + 1).

    `order`, (..., V), lists every qubit once, and by default in order. Its batch axes broadcast
    against the state's. The whole profile takes one elimination, unless a square divides d.

    >>> pairs = js.StabilizerState.from_paulis(["XXII", "ZZII", "IIXX", "IIZZ"])
    >>> js.entropy_profile(pairs).tolist(), js.entropy_profile(pairs, [0, 2, 1, 3]).tolist()
    ([0, 1, 0, 1, 0], [0, 1, 2, 1, 0])
    """
    return _as_entropy(state, prefix_entropies(state, as_order(state, order)))


def interval_entropies(state: State, order: ArrayLike | None = None) -> AnyArray:
    """The `entropy` of the qubits i to j - 1 of `state`, at [..., i, j]: (..., V + 1, V + 1).

    `order` is as in `entropy_profile`, and lays the qubits out on a line. Where j ≤ i the interval
    is empty, and the entry is 0. All intervals together take two eliminations, unless a square
    divides d.

    >>> pairs = js.StabilizerState.from_paulis(["XXII", "ZZII", "IIXX", "IIZZ"])
    >>> js.interval_entropies(pairs)[1].tolist()
    [0, 0, 1, 2, 1]
    """
    qubits = as_order(state, order)
    as_count(
        size_of(state),
        "the number of qubits whose intervals are all measured",
        maximum=limits.INTERVAL_QUBITS,
        advice="use entropy_profile, with an order for each start that you need",
    )
    return _as_entropy(state, all_intervals(state, qubits))


def mutual_information(state: State, a: Region, b: Region) -> AnyArray:
    """I(A:B) = S(A) + S(B) - S(AB).

    `a` and `b` are disjoint regions of `state`. Regions and result are as for `entropy`.

    >>> int(js.mutual_information(js.models.ghz(3).state, [0], [1]))
    1
    """
    return _sum_entropies(MEASURES["mutual-information"].value, state, a=a, b=b)


def conditional_mutual_information(state: State, a: Region, b: Region, c: Region) -> AnyArray:
    """I(A:B|C) = S(AC) + S(BC) - S(C) - S(ABC).

    `a`, `b` and `c` are disjoint regions of `state`. Regions and result are as for `entropy`.

    >>> chain = js.models.cluster(3).state
    >>> int(js.conditional_mutual_information(chain, [0], [2], [1]))
    1
    """
    terms = EntropySum(plus=("AC", "BC"), minus=("C", "ABC"))
    return _sum_entropies(terms, state, a=a, b=b, c=c)


def tripartite_information(state: State, a: Region, b: Region, c: Region) -> AnyArray:
    """I3 = S(A) + S(B) + S(C) - S(AB) - S(BC) - S(AC) + S(ABC).

    `a`, `b` and `c` are disjoint regions of `state`. Regions and result are as for `entropy`.

    >>> int(js.tripartite_information(js.models.ghz(4).state, [0], [1], [2]))
    1
    """
    return _sum_entropies(MEASURES["i3"].value, state, a=a, b=b, c=c)


def log_negativity(state: State, a: Region, b: Region) -> AnyArray:
    """log ‖ρ_AB^Γ‖₁, which is the number of Bell pairs between two regions.

    `a` and `b` are disjoint regions of `state`. Regions and result are as for `entropy`.
    Qudits must have a prime dimension.

    >>> ghz = js.models.ghz(3).state
    >>> int(js.log_negativity(ghz, [0], [1])), int(js.log_negativity(ghz, [0], [1, 2]))
    (0, 1)
    """
    return _as_entropy(state, count_bell_pairs(state, read_regions(state, a=a, b=b)))


def _sum_entropies(terms: EntropySum, state: State, **regions: Region) -> AnyArray:
    return _as_entropy(state, terms.of_regions(state, read_regions(state, **regions)))


@singledispatch
def _as_entropy(state: State, logs: Logs) -> AnyArray:
    """The array that a user gets. For qubits it holds whole bits."""
    (bits,) = logs
    return to_device(bits)


@_as_entropy.register
def _as_entropy_of_qudits(state: QuditState, logs: Logs) -> AnyArray:
    return in_units_of_log_d(logs, state.d)
