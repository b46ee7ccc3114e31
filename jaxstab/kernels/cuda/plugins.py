"""JAX's plugins for CUDA. An environment must have only one, and of jaxlib's own version."""

import contextlib
import importlib.metadata
import importlib.util

import jax
import jaxlib.version

_VERSIONS = (12, 13)


def installed_versions() -> list[int]:
    return [n for n in _VERSIONS if importlib.util.find_spec(f"jax_cuda{n}_plugin") is not None]


def describe_conflict() -> str | None:
    """What is wrong with the plugins, and the command that mends it."""
    versions = installed_versions()
    if len(versions) < 2:
        return _describe_mismatch(*versions) if versions else None
    # JAX takes its devices from one plugin, and may register our kernels with the other.
    older, newer = (f"jax-cuda{n}-plugin jax-cuda{n}-pjrt" for n in versions)
    return (
        f"JAX has plugins for both CUDA {versions[0]} and CUDA {versions[1]}, and which it uses "
        f"varies between processes. Keep one: run pip uninstall {newer}, or with NVIDIA driver 580 "
        f"or later, pip uninstall {older}"
    )


def _describe_mismatch(cuda: int) -> str | None:
    """An install that upgrades JAX leaves its plugin behind, which then takes no kernel."""
    wanted = jaxlib.version.__version__
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        found = importlib.metadata.version(f"jax-cuda{cuda}-plugin")
        # What follows a plus names the build, and not the release.
        if found.partition("+")[0] != wanted.partition("+")[0]:
            return (
                f"JAX's plugin for CUDA {cuda} has version {found}, but jaxlib has {wanted}, and "
                f'they must be the same. Run pip install "jax[cuda{cuda}]=={jax.__version__}"'
            )
    return None
