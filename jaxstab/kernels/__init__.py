"""The operations that take the time: eliminations and circuits, on any processor."""

from jaxstab.kernels.circuits import Tableau, apply_gates, find_duals, measure_paulis, sweep_ring
from jaxstab.kernels.matrices import (
    follow_chains,
    inner_products,
    masked_ranks,
    multiply,
    rank,
    reduce_constrained_form,
    reduce_form,
    reduce_rows,
    relations,
    symmetrize,
    take_columns,
    transpose,
)
from jaxstab.kernels.modular import eliminate_modulo, split_form_modulo

__all__ = [
    "Tableau",
    "apply_gates",
    "eliminate_modulo",
    "find_duals",
    "follow_chains",
    "inner_products",
    "masked_ranks",
    "measure_paulis",
    "multiply",
    "rank",
    "reduce_constrained_form",
    "reduce_form",
    "reduce_rows",
    "relations",
    "split_form_modulo",
    "sweep_ring",
    "symmetrize",
    "take_columns",
    "transpose",
]
