"""Notices when this process is a fork of one in which JAX had started.

A fork copies no threads, so XLA would wait for ever for its own. NumPy and the CPU kernels still
work, unless the arrays live on an accelerator.
"""

import contextlib
import os
from pathlib import Path

from jaxstab.errors import ForkError

_jax_has_started = False
_is_fork = False


def note_that_jax_started() -> None:
    global _jax_has_started
    _jax_has_started = True


def is_fork() -> bool:
    return _is_fork


def refuse_in_fork(task: str) -> None:
    if _is_fork:
        raise ForkError(
            f"{task} needs XLA, which cannot run in a fork of a process that has used JAX; "
            'start workers from multiprocessing.get_context("spawn")'
        )


def _before_fork() -> None:
    """JAX may have started without jaxstab. It has no public way to ask, but its threads show."""
    for name in Path("/proc/self/task").glob("*/comm"):
        with contextlib.suppress(OSError):
            if b"XLA" in name.read_bytes():
                note_that_jax_started()


def _in_child() -> None:
    global _is_fork
    _is_fork = _jax_has_started


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_in_child)
