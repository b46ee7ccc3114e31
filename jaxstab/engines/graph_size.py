"""Refuses a big graph that is too large for an engine, and names an engine that needs none."""

from jaxstab.base import limits
from jaxstab.base.checks import describe_count
from jaxstab.errors import LimitError
from jaxstab.invariants import Invariant
from jaxstab.invariants.coxeter_groups import has_coxeter_formula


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
        advice = "use fewer replicas or qubits, or see if choose_method names another"
        if invariant.num_parties <= 3 or has_coxeter_formula(invariant):
            other = "tripartite" if invariant.num_parties <= 3 else "coxeter"
            advice = f'use method="{other}", which needs no such graph'
        raise LimitError(
            f"{invariant} on {num_qubits} qubits needs a graph of {describe_count(vertices)} "
            f'vertices, above the limit of {limit:,} for method="{method}"; {advice}'
        )
