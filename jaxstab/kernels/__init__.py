"""The operations that take the time: eliminations and circuits, on any processor."""

from jaxstab.kernels.circuits import (
    MOST_GATE_QUBITS,
    Tableau,
    apply_gates,
    find_duals,
    measure_paulis,
    sweep_ring,
)
from jaxstab.kernels.matrices import (
    inner_products,
    masked_ranks,
    multiply,
    product_overlap,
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
