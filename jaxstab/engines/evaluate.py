"""Hands an evaluation on qubits to one of the engines."""

from jaxstab.engines import (
    coxeter,
    css,
    dense,
    elimination,
    fourier,
    overlap,
    pieces,
    projection,
    tripartite,
)
from jaxstab.engines.choice import choose_method, way_out
from jaxstab.engines.graph_size import TooLargeForEngine
from jaxstab.engines.result import InvariantValue
from jaxstab.errors import InputError, LimitError
from jaxstab.invariants.invariant import Invariant
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState

_ENGINES = {
    "elimination": elimination.evaluate,
    "projection": projection.evaluate,
    "overlap": overlap.evaluate,
    "tripartite": tripartite.evaluate,
    "coxeter": coxeter.evaluate,
    "css": css.evaluate,
    "fourier": fourier.evaluate,
    "pieces": pieces.evaluate,
    "dense": dense.evaluate,
}
METHODS = ("auto", *_ENGINES)


def evaluate(
    state: StabilizerState, partition: Partition, invariant: Invariant, method: str = "auto"
) -> InvariantValue:
    """Z, for a state, partition and invariant that are known to fit each other."""
    if method == "auto":
        method = choose_method(state, partition, invariant).method
    if not isinstance(method, str) or method not in _ENGINES:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    try:
        return _ENGINES[method](state, partition, invariant)
    except TooLargeForEngine as cause:
        raise LimitError(f"{cause}; {way_out(state, partition, invariant)}") from None
