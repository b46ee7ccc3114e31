"""`jaxstab info`: versions, devices, and the kernels in use."""

import argparse
import platform

import jax

from jaxstab import __version__
from jaxstab.cli.output import show_facts
from jaxstab.kernels.cuda import plugins
from jaxstab.kernels.dispatch import select_cuda_kernels, select_kernels

SUMMARY = "show versions, devices, and which kernels are in use and why"
EXAMPLE = "jaxstab info --format json"


def add_options(parser: argparse.ArgumentParser) -> None:
    """This command has only the common options."""


def run(options: argparse.Namespace) -> None:
    show_facts(describe_machine() | _describe_kernels(), options.format)


def describe_machine() -> dict[str, str]:
    return {
        "jaxstab": __version__,
        "jax": jax.__version__,
        "python": platform.python_version(),
        "devices": f"{jax.device_count()} x {jax.devices()[0].device_kind}",
    }


def _describe_kernels() -> dict[str, str | None]:
    """Those of JAX's default device, and in any case the state of the CUDA kernels."""
    instruction_set, reason = select_kernels()
    cuda = select_cuda_kernels()
    # Asking for one kernel builds them all, and tries that one on the GPU.
    usable = cuda.find("rank", (1, 1, 1)) is not None
    kernels = "native" if instruction_set else "portable"
    if jax.default_backend() != "cpu":
        kernels, instruction_set, reason = "cuda" if usable else "portable", None, cuda.reason
    return {
        "kernels": kernels,
        "instruction_set": instruction_set,
        "reason": reason,
        "cuda_kernels": f"{'ready' if usable else 'not used'}: {cuda.reason}",
        "conflict": plugins.describe_conflict(),
    }
