"""Calls to compiled kernels, which on every device give results of the same shapes."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxstab.bits.words import WORD_BITS, num_words

ELIMINATIONS = ("rank", "reduce_rows", "reduce_form")
# The arguments that these change in place, as their first results.
_IN_PLACE = {
    "sweep_ring": (0,),
    "sweep_mixed_ring": (0, 3),
    "apply_gates": (0, 1, 2),
    "measure_paulis": (0, 1, 2),
}
RINGS = ("sweep_ring", "sweep_mixed_ring")
MODULAR = ("eliminate_modulo", "split_form_modulo")
# A CPU and a GPU each have these kernels.
OPERATIONS = (*ELIMINATIONS, *_IN_PLACE, *MODULAR)
# Only a CPU has these. A GPU composes the first three of the others, and has the rest in plain JAX.
SHORTCUTS = ("masked_ranks", "reduce_constrained_form", "follow_chains", "transpose", "multiply")


def result_types(operation: str, arrays: Sequence[Any]) -> list[jax.ShapeDtypeStruct]:
    batch, (_, rows, words, *_) = max(map(len, arrays)), arrays[0].shape
    types = [(arrays[k].shape[1:], arrays[k].dtype) for k in _IN_PLACE.get(operation, ())]
    match operation:
        case "rank":
            types = [((), np.int32)]
        case "reduce_rows":
            types = [((rows, words), np.uint32)]
        case "reduce_form" | "reduce_constrained_form":
            types = [((2,), np.int32)]
        case "masked_ranks":
            types = [(arrays[2].shape[1:2], np.int32)]
        case "transpose":
            types = [((WORD_BITS * words, num_words(rows)), np.uint32)]
        case "multiply":
            types = [((rows, arrays[1].shape[2]), np.uint32)]
        case "follow_chains":
            types = [((arrays[2].shape[1], 2, 4), np.int32), ((rows, words), np.uint32)]
        case "eliminate_modulo":
            types = [((rows, words), np.uint32), ((rows,), np.int32)]
        case "split_form_modulo":
            types = [((rows, words), np.uint32), ((rows, 3), np.uint32)]
        case "measure_paulis":
            types += [(arrays[3].shape[1:2], np.bool_)] * 2
    return [jax.ShapeDtypeStruct((batch, *shape), dtype) for shape, dtype in types]


def call(
    target: str, operation: str, *arrays: Array, scratch_words: int = 0, **attributes: Any
) -> Any:
    """Run a registered handler. With `scratch_words`, it gets one more result to work in."""
    types = result_types(operation, arrays)
    scratch = [jax.ShapeDtypeStruct((scratch_words,), np.uint32)] if scratch_words else []
    aliases = {argument: k for k, argument in enumerate(_IN_PLACE.get(operation, ()))}
    handler = jax.ffi.ffi_call(target, types + scratch, input_output_aliases=aliases)
    results = handler(*arrays, **attributes)[: len(types)]
    # Tells shard_map that the results vary across devices as the inputs do. XLA folds it away.
    zero: Any = sum(0 * array[(0,) * array.ndim].astype(np.int32) for array in arrays)
    return one_or_all([result + zero.astype(result.dtype) for result in results])


def one_or_all(results: Sequence[Any]) -> Any:
    return results[0] if len(results) == 1 else tuple(results)
