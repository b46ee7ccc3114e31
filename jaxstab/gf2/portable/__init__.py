"""The kernels in JAX alone, for any device.

They take a batch of matrices, (batch, rows, words), and vectorise across the batch, or down the
rows of large ones. Trip counts are fixed and updates masked, so a device never waits for the host.
"""

from jaxstab.gf2.portable.circuits import apply_gates, measure_paulis
from jaxstab.gf2.portable.composed import masked_ranks, reduce_constrained_form
from jaxstab.gf2.portable.forms import reduce_form
from jaxstab.gf2.portable.modular import eliminate_modulo, split_form_modulo
from jaxstab.gf2.portable.ring import sweep_ring
from jaxstab.gf2.portable.rows import rank, reduce_rows
from jaxstab.gf2.portable.transposes import transpose

__all__ = [
    "apply_gates",
    "eliminate_modulo",
    "masked_ranks",
    "measure_paulis",
    "rank",
    "reduce_constrained_form",
    "reduce_form",
    "reduce_rows",
    "split_form_modulo",
    "sweep_ring",
    "transpose",
]
