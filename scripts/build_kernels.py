"""Build hook that compiles the native kernels into the wheel.

It takes this machine's C++ compiler, or if none works, asks for Zig's from the package `ziglang`.
With $JAXSTAB_TARGET, Zig builds for that platform, and a failure is an error.
"""

import importlib.metadata
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SOURCES = Path(__file__).resolve().parents[1] / "jaxstab" / "kernels" / "cpu"
# Its command line changes between releases.
ZIG = "ziglang==0.17.1"
FLAGS = ["-std=c++17", "-O3", "-fPIC", "-fvisibility=hidden", "-fno-strict-aliasing"]
X86_INSTRUCTION_SETS = {
    "avx2": ["-mavx2", "-mbmi2"],
    "avx512": ["-mavx512f", "-mavx512dq", "-mbmi2"],
}
# What the kernels ask of a compiler, in a few lines.
PROBE = """#include <new>
#include <string_view>
#include <thread>
using Vector = unsigned __attribute__((vector_size(16)));
Vector probe(Vector a) { return std::thread([] {}).join(), a ^ a >> 1; }
"""


class Target(NamedTuple):
    system: str
    is_x86: bool
    # Without one, Zig would use all the instructions of the machine that builds.
    triple: str | None
    tag: str

    @property
    def library(self) -> str:
        """Python's import system, which finds it, knows only these endings."""
        return "_jaxstab_kernels" + (".pyd" if self.system == "win32" else ".so")


# The platforms that JAX has wheels for.
TARGETS = {
    "linux-x86_64": Target("linux", True, "x86_64-linux-gnu.2.17", "manylinux_2_17_x86_64"),
    "linux-arm64": Target("linux", False, "aarch64-linux-gnu.2.17", "manylinux_2_17_aarch64"),
    "windows-x86_64": Target("win32", True, "x86_64-windows-gnu", "win_amd64"),
    "macos-arm64": Target("darwin", False, "aarch64-macos.11.0", "macosx_11_0_arm64"),
}


def own_target() -> Target:
    tag = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    # On Windows, `platform` names the processor even if that only emulates this Python.
    machine = tag.removeprefix("win_") if sys.platform == "win32" else platform.machine()
    is_x86, is_arm = machine in ("x86_64", "amd64"), machine in ("arm64", "aarch64")
    for known in TARGETS.values():
        if known.system == sys.platform and (is_x86 if known.is_x86 else is_arm):
            # A Python for both kinds of Mac has a tag that the library does not live up to.
            return known if sys.platform == "darwin" else known._replace(tag=tag)
    return Target(sys.platform, is_x86, None, tag)


def split_command(text: str) -> list[str]:
    """As a shell would, but on Windows a backslash is part of a path."""
    if shutil.which(text):
        return [text]
    return shlex.split(text.replace("\\", "\\\\") if sys.platform == "win32" else text)


def succeeds(*command: str | Path, **options: Any) -> bool:
    try:
        return subprocess.run(command, capture_output=True, **options).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


def list_compilers() -> Iterator[list[str]]:
    """The command in $CXX, or else the usual ones."""
    if command := split_command(os.environ.get("CXX", "")):
        yield command
    # GCC for Windows misaligns wide vectors on the stack, and Microsoft's has no vector types.
    elif sys.platform != "win32":
        for path in filter(None, map(shutil.which, ("c++", "g++", "clang++"))):
            # Without Apple's tools, these open a window that offers to install them.
            is_stand_in = sys.platform == "darwin" and path.startswith("/usr/bin/")
            if not is_stand_in or succeeds("xcode-select", "--print-path"):
                yield [path]


def find_working_compiler() -> list[str] | None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.cc").write_text(PROBE)
        arguments = [*FLAGS, "-shared", "-pthread", "probe.cc", "-o", "probe.so"]
        return next(
            (own for own in list_compilers() if succeeds(*own, *arguments, cwd=folder)), None
        )


def find_zig(target: Target) -> list[str] | None:
    if target.triple is None or importlib.util.find_spec("ziglang") is None:
        return None
    return [sys.executable, "-m", "ziglang", "c++", "-target", target.triple, "-g0", "-s"]


def can_get_zig() -> bool:
    """An installer gives up if a package that the build asks for cannot be had, as when offline."""
    # That variable is how pip hides itself from a build.
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    pip = sys.executable, "-m", "pip"
    if importlib.util.find_spec("ziglang") or not succeeds(*pip, "--version", env=variables):
        return True
    return succeeds(*pip, "index", "versions", "--retries", "1", "ziglang", env=variables)


def compile_library(folder: Path, compiler: list[str], target: Target) -> Path:
    """Compile kernels.cc once per instruction set, and link them behind the FFI handlers."""
    command = [*compiler, *FLAGS, *split_command(os.environ.get("CXXFLAGS", ""))]
    instruction_sets: dict[str, list[str]] = {"baseline": []}
    if target.is_x86:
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
        subprocess.run([*command, *arguments], cwd=SOURCES, check=True)

    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda unit: run("-c", *units[unit], "-o", unit), units))
    run("-shared", "-pthread", *units, *hide_runtime(folder, target), "-o", folder / target.library)
    return folder / target.library


def hide_runtime(folder: Path, target: Target) -> list[str]:
    """Zig links its C++ runtime in, and would export that runtime's `operator new`.

    Its linker for macOS ignores such a list. There they stay, as weak symbols over `malloc`.
    """
    if target.system != "linux":
        return []
    (folder / "exports").write_text("{ global: jaxstab_*; local: *; };\n")
    return [f"-Wl,--version-script={folder / 'exports'}"]


class KernelBuildHook(BuildHookInterface):
    """Puts the library beside the package, so that editable installs leave the sources clean."""

    def dependencies(self) -> list[str]:
        if os.environ.get("JAXSTAB_TARGET"):
            return [ZIG]
        needs_zig = own_target().triple and not find_working_compiler()
        return [ZIG] if needs_zig and can_get_zig() else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.folder = tempfile.TemporaryDirectory()
        if name := os.environ.get("JAXSTAB_TARGET"):
            if name not in TARGETS or not (zig := find_zig(target := TARGETS[name])):
                raise ValueError(f"JAXSTAB_TARGET needs {ZIG}, and one of {', '.join(TARGETS)}")
            library = compile_library(Path(self.folder.name), zig, target)
        elif not (library := self._compile_if_possible(target := own_target())):
            return
        files = "force_include_editable" if version == "editable" else "force_include"
        build_data[files][str(library)] = target.library
        build_data["pure_python"] = False
        # The library is loaded with ctypes, so it suits every Python version.
        build_data["tag"] = f"py3-none-{target.tag}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.folder.cleanup()

    def _compile_if_possible(self, target: Target) -> Path | None:
        cause: object = f"no C++17 compiler works, and {ZIG} is not to be had"
        for compiler in filter(None, [find_working_compiler(), find_zig(target)]):
            try:
                return compile_library(Path(self.folder.name), compiler, target)
            except (OSError, subprocess.CalledProcessError) as error:
                cause = error
        self.app.display_warning(f"jaxstab will use its portable kernels: {cause}")
        return None
