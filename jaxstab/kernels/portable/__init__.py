"""The kernels in JAX alone, for any device.

They take a batch of matrices, (batch, rows, words), and vectorise across the batch, or down the
rows of large ones. Trip counts are fixed and updates masked, so a device never waits for the host.
Only `follow_chains`, where it may have many stages, asks after each whether it is done.
"""

from jaxstab.kernels.portable.chains import follow_chains
from jaxstab.kernels.portable.circuits import apply_gates, measure_paulis
from jaxstab.kernels.portable.composed import masked_ranks, reduce_constrained_form
from jaxstab.kernels.portable.forms import reduce_form
from jaxstab.kernels.portable.matrices import multiply, transpose
from jaxstab.kernels.portable.modular import eliminate_modulo, split_form_modulo
from jaxstab.kernels.portable.ring import sweep_mixed_ring, sweep_ring
from jaxstab.kernels.portable.rows import rank, reduce_rows

__all__ = [
    "apply_gates",
    "eliminate_modulo",
    "follow_chains",
    "masked_ranks",
    "measure_paulis",
    "multiply",
    "rank",
    "reduce_constrained_form",
    "reduce_form",
    "reduce_rows",
    "split_form_modulo",
    "sweep_mixed_ring",
    "sweep_ring",
    "transpose",
]
