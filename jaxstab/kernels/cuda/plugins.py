"""JAX's plugins for CUDA, of which an environment must have only one."""

import importlib.util

_VERSIONS = (12, 13)


def installed_versions() -> list[int]:
    return [n for n in _VERSIONS if importlib.util.find_spec(f"jax_cuda{n}_plugin") is not None]


def describe_conflict() -> str | None:
    """JAX takes its devices from one plugin, and may register our kernels with the other."""
    versions = installed_versions()
    if len(versions) < 2:
        return None
    older, newer = (f"jax-cuda{n}-plugin jax-cuda{n}-pjrt" for n in versions)
    return (
        f"JAX has plugins for both CUDA {versions[0]} and CUDA {versions[1]}, and which it uses "
        f"varies between processes. Keep one: run pip uninstall {newer}, or with NVIDIA driver 580 "
        f"or later, pip uninstall {older}"
    )
