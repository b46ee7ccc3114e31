"""Refuses a big graph that is too large for an engine."""

from jaxstab.base import limits
from jaxstab.base.checks import describe_count
from jaxstab.errors import LimitError, option
from jaxstab.invariants import Invariant


class TooLargeForEngine(LimitError):
    """Gives only the cause. `evaluate`, which knows the other engines, adds the way out."""


def check_vertices(
    invariant: Invariant,
    num_qubits: int,
    method: str,
    limit: int = limits.VERTICES,
    copies: int | None = None,
) -> None:
    """Refuse a graph with `copies` of each qubit, by default one per replica, if too large."""
    vertices = (copies or invariant.num_replicas) * num_qubits
    if vertices > limit:
        raise TooLargeForEngine(
            f"{invariant} on {num_qubits} qubits needs a graph of {describe_count(vertices)} "
            f"vertices, above the limit of {limit:,} for {option('method', method)}"
        )
