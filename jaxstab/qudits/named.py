"""The named measures of commands and ensembles, for qudits.

Each gives an integer for every prime p of d, which counts log p, and for an invariant Z itself.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxstab.errors import InputError
from jaxstab.invariants import Invariant
from jaxstab.kernels.modular import factors_of
from jaxstab.measures import named
from jaxstab.measures.named import Observable
from jaxstab.modular.gauss_sums import QuditValue, evaluate
from jaxstab.qudits import measures
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.programs import program
from jaxstab.states.partition import Partition
from jaxstab.states.qudits.state import QuditState

Logs = tuple[Array, QuditValue | None]

# The sets of parties whose entropies each adds, and those that it subtracts.
_SUMS = {
    "entropy": (((0,),), ()),
    "mutual-information": (((0,), (1,)), ((0, 1),)),
    "i3": (((0,), (1,), (2,), (0, 1, 2)), ((0, 1), (1, 2), (0, 2))),
}


# The same object each time, so that a second run reuses the compiled program.
@lru_cache
def parse(text: str, num_parties: int) -> Observable:
    """As `named.parse`. Its `measure` gives Logs, and the value is `unit` · those / log d."""
    like, (family, _, index) = named.parse(text, num_parties), text.partition("@")[0].partition(":")
    if like.invariant:
        return logarithm(like.quantity, like.invariant, like.num_parties, like.unit)
    measure: Callable[[QuditState, Partition], Logs]
    unit, cost = Fraction(1), like.cost
    if family in _SUMS:
        measure = partial(_entropy_sum, terms=_SUMS[family])
    elif family in ("ghz", "negativity"):
        measure = partial(_piece, family)
    elif family == "genuine-multi-entropy":
        measure = partial(_genuine, int(index))
        cost = int(index) ** (3 * like.num_parties - 3)
        unit /= measures.genuine_denominator(int(index), like.num_parties)
    else:
        raise InputError(f"measure {text!r} is only for qubits")
    return Observable(
        like.quantity.replace("bits", "units of log d"), like.num_parties, measure, unit, cost=cost
    )


def logarithm(
    quantity: str, invariant: Invariant, parties: int, unit: Fraction = Fraction(1)
) -> Observable:
    measure = partial(_of_invariant, invariant)
    cost = invariant.num_replicas**3
    return Observable(
        quantity.replace("log2", "log_d"), parties, measure, unit / 2, invariant, cost
    )


@lru_cache
def for_prime(observable: Observable) -> Observable:
    """As an ensemble counts it: one integer, and a sign that is -1 for any phase but 0."""
    return observable._replace(
        measure=partial(_number_and_sign, observable.measure), invariant=None
    )


def cells(observable: Any, states: QuditState, partition: Partition) -> Iterator[dict[str, Any]]:
    """For each state, the value: exact where it is rational, and None unless Z is positive.

    An invariant also has its phase, and |Z|² as text.
    """
    logs, z = jax.device_get(observable.measure(states, partition))
    factors = factors_of(states.d)
    for index in np.ndindex(logs.shape[:-1]):
        pairs = list(zip(factors, logs[index].tolist(), strict=True))
        zero, phase = (False, 0) if z is None else (z.zero[index], int(z.phase[index]))
        value, *others = {observable.unit * count / factor.power for factor, count in pairs}
        if others:
            value = float(observable.unit * measures.in_units_of_log_d(logs[index], states.d))
        square = "0" if zero else "*".join(f"{factor.prime}^{count}" for factor, count in pairs)
        whole = {".phase": phase, ".square": square} if observable.invariant else {}
        yield {"": None if zero or phase else value, **whole}


def _number_and_sign(measure: Callable[..., Logs], *arguments: Any) -> Any:
    logs, z = measure(*arguments)
    if z is None:
        return logs[..., 0]
    return logs[..., 0], xp.where(z.zero, 0, xp.where(z.phase == 0, 1, -1))


def _of_invariant(invariant: Invariant, state: QuditState, partition: Partition) -> Logs:
    z = evaluate(state, partition, invariant)
    return z.exponents, z


@program
def _entropy_sum(state: QuditState, partition: Partition, *, terms: Any) -> Logs:
    def total(unions: Any) -> Any:
        regions = (xp.isin(partition.labels, xp.asarray(parties)) for parties in unions)
        return sum(measures.entropy_logs(state, region) for region in regions)

    return total(terms[0]) - total(terms[1]), None


def _piece(name: str, state: QuditState, partition: Partition) -> Logs:
    if name == "ghz":
        return measures.ghz_decomposition(state, partition).ghz[..., None], None
    measures.require_prime(state.d, "the negativity")
    return measures.decompose(state, xp.minimum(partition.labels, 2)).bell_ab[..., None], None


def _genuine(n: int, state: QuditState, partition: Partition) -> Logs:
    z, logs, _ = measures.genuine_logs(state, partition, n)
    return logs, z
