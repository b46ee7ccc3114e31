"""What the assembler reports of each kernel: its registers, and whether they suffice."""

import functools
import re
import tempfile

from jaxstab.kernels.cuda import build


def count_registers() -> dict[str, int]:
    """On an A100, by the kernels' mangled names."""
    found = re.findall(r"(?s)entry function '(\w+)'.*?Used (\d+) registers", _assemble(80))
    return {name: int(count) for name, count in found}


def spilling_kernels(architecture: int) -> list[str]:
    """Those that keep anything on the stack, which is as slow as global memory."""
    log = _assemble(architecture)
    frames = re.findall(r"Function properties for (\w+)\s+(\d+) bytes stack frame", log)
    if not frames:
        raise SystemExit(f"nvcc reported on no kernel for sm_{architecture}")
    return [name for name, size in frames if size != "0"]


@functools.cache
def _assemble(architecture: int) -> str:
    nvcc = build.find_nvcc()
    flags = [*build.FLAGS, *build.code_flags(nvcc, [architecture]), "-Xptxas", "-v", "-fatbin"]
    with tempfile.TemporaryDirectory() as folder:
        return build.run(*nvcc, *flags, str(build.SOURCES / "variants.cu"), "-o", f"{folder}/out")
