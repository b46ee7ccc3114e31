"""Checks the arguments of an evaluation, and hands them to an engine."""

from jaxstab.engines import (
    coxeter,
    css,
    dense,
    elimination,
    fourier,
    overlap,
    projection,
    tripartite,
)
from jaxstab.engines.choice import choose_method, way_out
from jaxstab.engines.graph_size import TooLargeForEngine
from jaxstab.engines.result import InvariantValue
from jaxstab.errors import InputError, LimitError
from jaxstab.invariants.invariant import Invariant, check_parties
from jaxstab.states.partition import Partition, check_partition
from jaxstab.states.state import StabilizerState

_ENGINES = {
    "elimination": elimination.evaluate,
    "projection": projection.evaluate,
    "overlap": overlap.evaluate,
    "tripartite": tripartite.evaluate,
    "coxeter": coxeter.evaluate,
    "css": css.evaluate,
    "fourier": fourier.evaluate,
    "dense": dense.evaluate,
}
METHODS = ("auto", *_ENGINES)


def evaluate(
    state: StabilizerState, partition: Partition, invariant: Invariant, method: str = "auto"
) -> InvariantValue:
    """Z = <ψ|^⊗n σ_1 ⊗ … ⊗ σ_q |ψ>^⊗n, exactly, as Z = sign · 2^log2.

    The batch axes of `state` and `partition` broadcast, and give the result's shape.
    With "auto", `choose_method` picks the cheapest of these:

    - "tripartite", for up to three parties; "coxeter", for Coxeter invariants;
    - "fourier", for multi-entropies;
    - "css", for X-stabilizer states. When traced, any other state gets sign 0;
    - "elimination", for everything.

    Three more serve as checks: "projection", the paper's algorithm; "overlap", its appendix's,
    which takes the sign from "projection" unless Z is known to be positive; and "dense".

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> z = js.evaluate(ghz, js.Partition.from_sizes([1, 1, 1]), js.invariants.kempe())
    >>> int(z.sign), int(z.log2), float(z.value)
    (1, -2, 0.25)
    """
    check_partition(state, partition)
    check_parties(invariant, partition.num_parties, "the partition")
    if method == "auto":
        method = choose_method(state, partition, invariant).method
    if not isinstance(method, str) or method not in _ENGINES:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    try:
        return _ENGINES[method](state, partition, invariant)
    except TooLargeForEngine as cause:
        raise LimitError(f"{cause}; {way_out(state, partition, invariant)}") from None
