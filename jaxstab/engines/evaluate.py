"""Checks the arguments of an evaluation, and hands them to an engine."""

from jaxstab.engines import dense, elimination
from jaxstab.engines.result import InvariantValue
from jaxstab.errors import InputError
from jaxstab.invariants.invariant import Invariant, check_parties
from jaxstab.states.partition import Partition, check_partition
from jaxstab.states.state import StabilizerState

_ENGINES = {
    "auto": elimination.evaluate,
    "elimination": elimination.evaluate,
    "dense": dense.evaluate,
}


def evaluate(
    state: StabilizerState, partition: Partition, invariant: Invariant, method: str = "auto"
) -> InvariantValue:
    """Z = <ψ|^⊗n σ_1 ⊗ … ⊗ σ_q |ψ>^⊗n, exactly, as Z = sign · 2^log2.

    The batch axes of `state` and `partition` broadcast, and give the result's shape.
    `method` is "elimination", which "auto" picks, or "dense", the reference for small states.

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> z = js.evaluate(ghz, js.Partition.from_sizes([1, 1, 1]), js.invariants.kempe())
    >>> int(z.sign), int(z.log2), float(z.value)
    (1, -2, 0.25)
    """
    check_partition(state, partition)
    check_parties(invariant, partition.num_parties, "the partition")
    if method not in _ENGINES:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(_ENGINES)}")
    return _ENGINES[method](state, partition, invariant)
