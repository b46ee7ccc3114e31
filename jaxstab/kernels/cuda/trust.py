"""Uses a CUDA kernel only once it has given right answers on this machine's own GPUs."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
from jax import Array

from jaxstab.base.types import Shape
from jaxstab.errors import InputError, warn
from jaxstab.kernels.cuda import plugins
from jaxstab.kernels.cuda.library import Library, Variant
from jaxstab.kernels.cuda.store import built_library
from jaxstab.kernels.records import KERNELS
from jaxstab.kernels.trials import are_equal
from jaxstab.runtime.paths import usual_promotion
from jaxstab.runtime.programs import own_compiler_options

PLATFORM = "CUDA"
# The T4's, which is the least. It serves where a program is compiled without its device.
_LEAST_SHARED_BYTES = 64 << 10


def local_gpus() -> list[Any]:
    """One of each model of CUDA device that this process has."""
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
    record = KERNELS[variant.operation]
    trial = record.make_trial(batch, variant.rows - 1, variant.words)
    kernels = partial(library.call, variant), record.twin
    try:
        # A new thread starts from JAX's global settings, which may be strict.
        with usual_promotion(), jax.transfer_guard("allow"):
            arguments, options = jax.device_put(trial.arguments, gpu), own_compiler_options()
            compiled = (jax.jit(kernel, compiler_options=options) for kernel in kernels)
            found, twin = (
                jax.device_get(record.canonical(kernel(*arguments))) for kernel in compiled
            )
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
        if not self._wanted:
            return None
        if self.library is None:
            # Whether a wrong plugin does harm varies by process, so say so even if all goes well.
            conflict = plugins.describe_conflict()
            if conflict and self._gpus:
                warn(conflict, RuntimeWarning)
            try:
                self.library, self._shared_bytes = load(self._gpus)
            except (OSError, jax.errors.JaxRuntimeError) as error:
                self._give_up(f"they could not be built or loaded: {error}")
                return None
        if (variant := self.library.choose(operation, shape, self._shared_bytes)) is None:
            warn(
                f"jaxstab's CUDA kernel {operation} cannot take an array of shape {shape}, so that "
                "runs on the portable kernels, with several launches for each pivot; evaluate "
                "outside jit, where qubits that are not entangled are left out",
                RuntimeWarning,
            )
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
        if conflict := plugins.describe_conflict():
            cause += f"; the likely reason is that {conflict}"
        if self.forced:
            raise InputError(f"JAXSTAB_KERNELS=cuda, but {cause}")
        self.library, self.reason, self._wanted = None, cause, False
        warn(f"jaxstab uses its slower portable kernels, and not CUDA's: {cause}", RuntimeWarning)
