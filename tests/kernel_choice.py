"""Switches kernels within one process, which the library itself never does."""

import contextlib

import jax
import pytest

import jaxstab as js
from jaxstab.gf2 import cpu
from jaxstab.gf2.selection import select_kernels

SETTINGS = (*cpu.INSTRUCTION_SETS, "portable")


@contextlib.contextmanager
def using_kernels(setting):
    """Acts as JAXSTAB_KERNELS=setting, or skips the test if this machine cannot."""
    # Compiled programs name their implementation, but not their instruction set.
    recompile = (setting == "portable") != (select_kernels().instruction_set is None)

    def forget():
        select_kernels.cache_clear()
        if recompile:
            jax.clear_caches()

    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("JAXSTAB_KERNELS", setting)
            forget()
            try:
                select_kernels()
            except js.InputError as error:
                pytest.skip(str(error))
            yield
    finally:
        forget()
        select_kernels()
