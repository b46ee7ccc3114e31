"""The command's cache of compiled programs. The library itself changes no JAX setting."""

import contextlib
import re
from pathlib import Path

import jax

from jaxstab.base.files import cache_folder
from jaxstab.cli.output import tell


def keep_compiled_programs() -> None:
    """Point JAX's persistent cache at the user's cache folder, unless it is set up already."""
    if jax.config.values["jax_compilation_cache_dir"] is None and (folder := cache_folder()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def heal(warning: str) -> bool:
    """If JAX warns of a cached program, as one that a full disk cut short, remove it.

    JAX then compiles the program, and stores it anew. Returns whether the warning was such a one.
    """
    if not (
        found := re.match(r"Error \w+ persistent compilation cache entry for '([\w.-]+)", warning)
    ):
        return False
    folder = Path(jax.config.values["jax_compilation_cache_dir"] or "")
    if folder != cache_folder():
        tell("note", f"the cache of compiled programs in {folder} is damaged, and safe to delete")
        return True
    for entry in folder.glob(f"{found[1]}-*"):
        with contextlib.suppress(OSError):
            entry.unlink()
    return True
