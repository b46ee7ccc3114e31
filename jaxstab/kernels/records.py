"""What there is to know about a kernel. Dispatch, `jaxstab check` and the tests all read this."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxstab.base.types import Shape
from jaxstab.kernels.trials import Trial, TrialSize
from jaxstab.runtime.paths import zeros_from


class Kernel(NamedTuple):
    """Each array that a kernel takes or gives has one batch axis, of length 1 if it is shared."""

    # As in cpu/kernels.cc and cuda/variants.cu.
    name: str
    # The same kernel in JAX alone.
    twin: Callable[..., Any]
    # Makes a batch of arguments, and if it can, their answers.
    trial: Callable[[np.random.Generator, TrialSize], Trial]
    # For `jaxstab check`: a title, and the batch, rows and words of a trial to time on a CPU.
    races: Mapping[str, tuple[int, int, int]]
    # The arguments that it changes in place, which are its first results.
    in_place: tuple[int, ...] = ()
    # From the shapes of one item's arguments, the shape and type of each further result.
    results: Callable[..., list[tuple[Shape, Any]]] = lambda *_: []
    has_cuda: bool = False
    # Whether it takes only a second or two, even on arguments of many megabytes.
    is_quick: bool = False
    # From the bytes of an item's first argument, how many items the twin should take at once.
    twin_chunk: Callable[[int], int] | None = None
    # Where implementations may give different results: a form of those in which they agree.
    canonical: Callable[[Any], Any] = lambda results: results

    def result_types(self, arrays: Sequence[Any]) -> list[jax.ShapeDtypeStruct]:
        shapes = [array.shape[1:] for array in arrays]
        types = [(shapes[k], arrays[k].dtype) for k in self.in_place] + self.results(*shapes)
        batch = max(map(len, arrays))
        return [jax.ShapeDtypeStruct((batch, *shape), dtype) for shape, dtype in types]

    def make_trial(self, batch: int, rows: int, words: int, layers: int = 3) -> Trial:
        """It is the same on every call."""
        return self.trial(np.random.default_rng(0), TrialSize(batch, rows, words, layers))

    def call_handler(
        self,
        target: str,
        *arrays: Array,
        unread: Sequence[Array] = (),
        scratch_words: int = 0,
        **attributes: Any,
    ) -> Any:
        """Run compiled code, which also waits for `unread`, and gets `scratch_words` to work in."""
        types = self.result_types(arrays)
        scratch = [jax.ShapeDtypeStruct((scratch_words,), np.uint32)] if scratch_words else []
        aliases = {argument: k for k, argument in enumerate(self.in_place)}
        handler = jax.ffi.ffi_call(target, types + scratch, input_output_aliases=aliases)
        results = handler(*arrays, *unread, **attributes)[: len(types)]
        zero: Any = sum(zeros_from(array[(0,) * array.ndim]).astype(np.int32) for array in arrays)
        return one_or_all([result + zero.astype(result.dtype) for result in results])


# By name. Importing `jaxstab.kernels` fills it.
KERNELS: dict[str, Kernel] = {}


def register(*kernels: Kernel) -> None:
    KERNELS.update({kernel.name: kernel for kernel in kernels})


def one_or_all(results: Sequence[Any]) -> Any:
    return results[0] if len(results) == 1 else tuple(results)
