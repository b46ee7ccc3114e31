"""Switches kernels within one process, which the library itself never does."""

import contextlib

import jax
import pytest

import jaxstab as js
from jaxstab.ensembles.devices import forget_programs
from jaxstab.kernels import cpu
from jaxstab.kernels.dispatch import select_cuda_kernels, select_kernels
from tests.kernels.cuda import emulation
from tests.marks import slow

# "emulated" runs the CUDA kernels on the CPU.
SETTINGS = (*cpu.INSTRUCTION_SETS, "portable", "emulated")
# For tests of the `kernels` fixture whose emulation takes long.
SLOW_IN_EMULATION = pytest.mark.parametrize(
    "kernels", [*SETTINGS[:-1], slow("emulated")], indirect=True
)


@contextlib.contextmanager
def using_kernels(setting):
    """Acts as JAXSTAB_KERNELS=setting, or skips the test if this machine cannot."""
    # Compiled programs name their implementation, but not their instruction set.
    before = "native" if select_kernels().instruction_set else "portable"
    recompile = ("native" if setting in cpu.INSTRUCTION_SETS else setting) != before

    def forget():
        select_kernels.cache_clear()
        select_cuda_kernels.cache_clear()
        if recompile:
            forget_programs()
            jax.clear_caches()

    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("JAXSTAB_KERNELS", setting.replace("emulated", "cuda"))
            if setting == "emulated":
                emulation.stand_in(patch, gpus=[])
            forget()
            try:
                select_kernels()
            except js.InputError as error:
                pytest.skip(str(error))
            yield
    finally:
        forget()
        select_kernels()
