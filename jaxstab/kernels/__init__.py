"""The operations that take the time: eliminations and circuits, on every kind of processor."""

from jaxstab.kernels.operations import (
    Tableau,
    apply_gates,
    find_duals,
    follow_chains,
    masked_ranks,
    measure_paulis,
    multiply,
    rank,
    reduce_constrained_form,
    reduce_form,
    reduce_rows,
    relations,
    sweep_ring,
    symmetrize,
    take_columns,
    transpose,
)

__all__ = [
    "Tableau",
    "apply_gates",
    "find_duals",
    "follow_chains",
    "masked_ranks",
    "measure_paulis",
    "multiply",
    "rank",
    "reduce_constrained_form",
    "reduce_form",
    "reduce_rows",
    "relations",
    "sweep_ring",
    "symmetrize",
    "take_columns",
    "transpose",
]
