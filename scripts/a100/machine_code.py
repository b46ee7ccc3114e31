"""Reads the kernels' machine code for an A100, and counts the instructions on each path."""

import functools
import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from jaxstab.kernels.cuda import build

# Cycles that one of a multiprocessor's four schedulers needs for a warp's instruction, by unit.
_UNITS = [
    (2, "LOP3 SHF SEL IADD3 ISETP LEA PRMT IMNMX MOV PLOP3 P2R R2P VOTE SGXT IABS CS2R"),
    (2, "IMAD"),
    (4, "SHFL LDS STS LDG STG"),
    (8, "BREV FLO POPC MUFU I2F F2I"),
]

Counts = Counter[str]


class Kernel(NamedTuple):
    registers: int
    operations: list[str]
    # For each branch: where it goes, and whether it always does.
    branches: dict[int, tuple[int, bool]]

    def loops(self) -> list[range]:
        """In the order of their ends. Code after the exit is for diverged warps, and never runs."""
        back = [(to, at) for at, (to, _) in self.branches.items() if to <= at < self.end()]
        return [range(to, at + 1) for to, at in sorted(dict(back).items(), key=lambda x: x[1])]

    def end(self) -> int:
        return len(self.operations) - self.operations[::-1].index("EXIT")

    def outside(self, code: range, loops: list[range]) -> Counts:
        return Counter(self.operations[i] for i in code if not any(i in loop for loop in loops))

    def paths(self, loop: range) -> list[Counts]:
        """Each way through one trip of an innermost loop, with the most bit operations first."""

        def follow(at: int) -> Iterator[list[str]]:
            if at not in loop:
                return
            to, always = self.branches.get(at, (at + 1, True))
            if to == loop.start:
                yield [self.operations[at]]
                return
            for after in {to} if always else {to, at + 1}:
                yield from ([self.operations[at], *rest] for rest in follow(after))

        return sorted(map(Counter, follow(loop.start)), key=lambda path: -path["LOP3"])


def cycles(counts: Counts) -> float:
    """The least time that a scheduler takes: that of its busiest unit, or one cycle for each."""
    busiest = max(cost * sum(counts[name] for name in names.split()) for cost, names in _UNITS)
    return max(busiest, counts.total())


@functools.cache
def disassemble() -> dict[str, Kernel]:
    """By their mangled names."""
    nvcc = build.find_nvcc()
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-cubin", "-gencode", f"arch=compute_{build.OLDEST_ARCHITECTURE},code=sm_80"]
        source, code = str(build.SOURCES / "variants.cu"), f"{folder}/kernels.cubin"
        log = build.run(*nvcc, *build.FLAGS, *flags, "-Xptxas", "-v", source, "-o", code)
        text = build.run(str(Path(nvcc[0]).with_name("nvdisasm")), "--print-code", code)
    registers = dict(re.findall(r"(?s)entry function '(\w+)'.*?Used (\d+) registers", log))
    listings = (part.split(":", 1) for part in text.split("\n.text.")[1:])
    return {name: _parse(listing, int(registers[name])) for name, listing in listings}


def spilling_kernels(architecture: int) -> list[str]:
    """Those that keep anything on the stack, which is as slow as global memory."""
    nvcc = build.find_nvcc()
    flags = [*build.FLAGS, *build.code_flags(nvcc, [architecture]), "-Xptxas", "-v", "-fatbin"]
    with tempfile.TemporaryDirectory() as folder:
        log = build.run(*nvcc, *flags, str(build.SOURCES / "variants.cu"), "-o", f"{folder}/out")
    frames = re.findall(r"Function properties for (\w+)\s+(\d+) bytes stack frame", log)
    if not frames:
        raise SystemExit(f"nvcc reported on no kernel for sm_{architecture}")
    return [name for name, size in frames if size != "0"]


def _parse(listing: str, registers: int) -> Kernel:
    operations, labels, jumps = [], {}, {}
    for line in listing.splitlines():
        if line.startswith(".L"):
            labels[line.rstrip(":")] = len(operations)
        elif found := re.match(r"\s*/\*\w+\*/\s+(@\S+ )?([A-Z0-9]+)(.*)", line):
            if found[2] == "BRA":
                always = not found[1] and found[3].startswith(" `")
                jumps[len(operations)] = re.search(r"\((.*)\)", found[3])[1], always
            operations.append(found[2])
    branches = {at: (labels[label], always) for at, (label, always) in jumps.items()}
    return Kernel(registers, operations, branches)
