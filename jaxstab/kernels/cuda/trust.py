"""Uses a CUDA kernel only once it has given right answers on this machine's own GPUs."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
from jax import Array

from jaxstab.base.types import Shape
from jaxstab.errors import InputError, warn
from jaxstab.kernels import portable
from jaxstab.kernels.cuda.build import built_library
from jaxstab.kernels.cuda.library import Library, Variant
from jaxstab.kernels.ffi import ELIMINATIONS
from jaxstab.kernels.trials import are_equal, make_trial

PLATFORM = "CUDA"
# The T4's, which is the least. It serves where a program is compiled without its device.
_LEAST_SHARED_BYTES = 64 << 10
# One block eliminates one matrix. Past this size, a few are estimated to be faster on the portable
# kernels, which spread each over the whole GPU.
_HUGE_WORDS, _FEW = 1 << 23, 4


def local_gpus() -> list[Any]:
    """One of each kind of CUDA device that this process has."""
    try:
        devices = jax.devices("cuda")
    except RuntimeError:
        return []
    own = [device for device in devices if device.process_index == jax.process_index()]
    return list({device.device_kind: device for device in own}.values())


def load(gpus: list[Any]) -> tuple[Library, int]:
    """The kernels for these devices, and the shared memory that all have. May raise OSError."""
    architectures = [round(10 * float(gpu.compute_capability)) for gpu in gpus]
    with built_library(architectures) as path:
        library = Library(path, PLATFORM)
    limits = [library.shared_bytes(gpu.local_hardware_id) for gpu in gpus]
    return library, min(limits, default=_LEAST_SHARED_BYTES)


def find_fault(library: Library, variant: Variant, gpu: Any) -> str | None:
    """Run a variant on a ragged batch, against its portable twin and the known answers."""
    batch = 19 if variant.place == "registers" else 3
    trial = make_trial(variant.operation, batch, variant.rows - 1, variant.words)
    kernels = partial(library.call, variant), getattr(portable, variant.operation)
    try:
        arguments = jax.device_put(trial.arguments, gpu)
        found, twin = (jax.device_get(jax.jit(kernel)(*arguments)) for kernel in kernels)
    # JAX has several errors for a call that it cannot compile or launch.
    except Exception as error:
        return f"{variant} failed to run on the {gpu.device_kind}: {error}"
    if all(answer is None or are_equal(found, answer) for answer in (twin, trial.answer)):
        return None
    return f"{variant} gave wrong answers on the {gpu.device_kind}"


class CudaKernels:
    """What this process may use. After any failure, `library` is None and `reason` is the cause."""

    def __init__(self, setting: str) -> None:
        self.library: Library | None = None
        self.forced, self._checked = setting == "cuda", set[Variant]()
        self._gpus = [] if setting == "portable" else local_gpus()
        if setting in ("cuda", "portable"):
            self.reason = f"forced by JAXSTAB_KERNELS={setting}"
        else:
            self.reason = "each is checked before its first use" if self._gpus else "JAX has no GPU"
        self._wanted = self.forced or bool(self._gpus)
        self._shared_bytes = 0

    def find(self, operation: str, shape: Shape) -> Callable[..., Array] | None:
        """The kernel for a first argument of this shape, or None to use the portable one."""
        if not self._wanted or _is_few_and_huge(operation, shape):
            return None
        if self.library is None:
            try:
                self.library, self._shared_bytes = load(self._gpus)
            except (OSError, jax.errors.JaxRuntimeError) as error:
                self._give_up(f"they could not be built or loaded: {error}")
                return None
        if (variant := self.library.choose(operation, shape, self._shared_bytes)) is None:
            return None
        if variant not in self._checked:
            # This runs while a program is traced, and a new thread is outside every trace.
            with ThreadPoolExecutor(1) as thread:
                faults = list(thread.map(partial(find_fault, self.library, variant), self._gpus))
            if fault := next(filter(None, faults), None):
                self._give_up(fault)
                return None
            self._checked.add(variant)
        return partial(self.library.call, variant)

    def _give_up(self, cause: str) -> None:
        if self.forced:
            raise InputError(f"JAXSTAB_KERNELS=cuda, but {cause}")
        self.library, self.reason, self._wanted = None, cause, False
        warn(f"jaxstab uses its slower portable kernels, and not CUDA's: {cause}", RuntimeWarning)


def _is_few_and_huge(operation: str, shape: Shape) -> bool:
    return operation in ELIMINATIONS and shape[0] <= _FEW and shape[1] * shape[2] > _HUGE_WORDS
