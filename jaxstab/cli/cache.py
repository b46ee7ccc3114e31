"""The command's cache of compiled programs. The library itself changes no JAX setting."""

import os
from pathlib import Path

import jax


def keep_compiled_programs() -> None:
    """Point JAX's persistent cache at the user's cache folder, unless it is set up already."""
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        return
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxstab"
        # Whoever can write here can make the command run their code.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
