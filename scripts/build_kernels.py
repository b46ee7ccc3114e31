"""Build hook that compiles the native kernels into the wheel, if there is a C++ compiler."""

import importlib.metadata
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SOURCES = Path(__file__).resolve().parents[1] / "jaxstab" / "kernels" / "cpu"
LIBRARY = "_jaxstab_kernels.so"
FLAGS = ["-std=c++17", "-O3", "-fPIC", "-fvisibility=hidden", "-fno-strict-aliasing"]
X86_INSTRUCTION_SETS = {
    "avx2": ["-mavx2", "-mbmi2"],
    "avx512": ["-mavx512f", "-mavx512dq", "-mbmi2"],
}


def find_compiler() -> list[str]:
    """The command in $CXX, or else the first usual C++ compiler on the path."""
    if command := shlex.split(os.environ.get("CXX", "")):
        return command
    for name in ("c++", "g++", "clang++"):
        if shutil.which(name):
            return [name]
    raise FileNotFoundError("no C++ compiler on the path")


def compile_library(folder: Path) -> Path:
    """Compile kernels.cc once per instruction set, and link them behind the FFI handlers."""
    compiler = [*find_compiler(), *FLAGS, *shlex.split(os.environ.get("CXXFLAGS", ""))]
    instruction_sets: dict[str, list[str]] = {"baseline": []}
    if platform.machine().lower() in ("x86_64", "amd64"):
        instruction_sets |= X86_INSTRUCTION_SETS

    # Locate the headers without importing jaxlib.
    headers = Path(importlib.util.find_spec("jaxlib").origin).parent / "include"
    version = importlib.metadata.version("jaxlib")
    units = {
        folder / "handlers.o": ["handlers.cc", "-isystem", headers, f'-DJAXLIB_VERSION="{version}"']
    }
    for name, flags in instruction_sets.items():
        units[folder / f"{name}.o"] = ["kernels.cc", f"-DINSTRUCTION_SET={name}", *flags]

    def run(*arguments: str | Path) -> None:
        subprocess.run([*compiler, *arguments], cwd=SOURCES, check=True)

    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda target: run("-c", *units[target], "-o", target), units))
    run("-shared", "-pthread", *units, "-o", folder / LIBRARY)
    return folder / LIBRARY


class KernelBuildHook(BuildHookInterface):
    """Puts the library beside the package, so that editable installs leave the sources clean."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.folder = tempfile.TemporaryDirectory()
        try:
            library = compile_library(Path(self.folder.name))
        except (OSError, subprocess.CalledProcessError) as error:
            self.app.display_warning(f"jaxstab will use its portable kernels: {error}")
            return
        files = "force_include_editable" if version == "editable" else "force_include"
        build_data[files][str(library)] = LIBRARY
        build_data["pure_python"] = False
        # The library is loaded with ctypes, so it suits every Python version.
        system = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["tag"] = f"py3-none-{system}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.folder.cleanup()
