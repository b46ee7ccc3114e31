"""The command's cache of compiled programs. The library itself changes no JAX setting."""

import jax

from jaxstab.base.cache import cache_folder


def keep_compiled_programs() -> None:
    """Point JAX's persistent cache at the user's cache folder, unless it is set up already."""
    if jax.config.values["jax_compilation_cache_dir"] is None and (folder := cache_folder()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
