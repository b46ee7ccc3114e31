"""Simulates an elimination on an A100, and checks the answer that its PTX gives."""

import ctypes
import functools
import math
import tempfile
from pathlib import Path

import numpy as np

from a100 import multiprocessor, ptx
from a100.programs import HERTZ, SHARED_BYTES
from jaxstab.kernels.cuda import build, store
from jaxstab.kernels.cuda.library import LaunchShape, Library, Variant
from jaxstab.kernels.records import KERNELS


class _Job(ctypes.Structure):
    """`Job` in job.h. Addresses count from the start of the simulated memory."""

    _fields_ = (
        ("batch", ctypes.c_int64),
        *((name, ctypes.c_int) for name in ("rows", "words")),
        ("lengths", ctypes.c_int * 2 * 7),
        ("inputs", ctypes.c_int64 * 7),
        ("item_bytes", ctypes.c_int64 * 7),
        ("outputs", ctypes.c_int64 * 5),
        ("scratch", ctypes.c_int64),
        ("step", ctypes.c_int),
    )


@functools.cache
def library() -> Library:
    with store.built_library([80]) as path:
        return Library(path, "CUDA")


@functools.cache
def _code() -> dict[str, ptx.Code]:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-ptx", f"-arch=compute_{build.OLDEST_ARCHITECTURE}", "-o", f"{folder}/all.ptx"]
        build.run(*build.find_nvcc(), *build.FLAGS, *flags, str(build.SOURCES / "variants.cu"))
        return ptx.parse(Path(folder, "all.ptx").read_text())


def mangled_part(variant: Variant) -> str:
    """What tells this variant's kernel from the others, in the names that nvcc gives."""
    keeps_rows = f"Lb{int(variant.operation == 'reduce_rows')}"
    memory = f"ILNS_6MemoryE{int(variant.place == 'global memory')}E"
    match variant.operation, variant.place:
        case "reduce_form", "several blocks":
            return "FormSpread"
        case "reduce_form", _:
            return f"FormInBlock{memory}"
        case "product_overlap", "registers":
            return f"ProjectionsInRegistersILi{variant.words}E"
        case "product_overlap", _:
            return f"ProjectionsInBlock{memory}"
        case "follow_chains", _:
            return f"ChainsInBlock{memory}"
        case "split_form_modulo", _:
            return f"SplitFormModulo{memory}"
        case _, "registers":
            return f"RowsInRegistersILi{variant.rows // 8}ELi8ELi{variant.words}E{keeps_rows}"
        case _, "several blocks":
            return f"RowsSpreadI{keeps_rows}"
    return f"RowsInBlock{memory}{keeps_rows}"


def resident_blocks(launch: LaunchShape, registers: int) -> int:
    """How many blocks one multiprocessor holds, by its registers, threads and shared memory."""
    # It has 64 warps at most, and each of its four schedulers has 512 registers for each lane.
    warps = min(64, 4 * (512 // (registers + -registers % 8)))
    by_memory = (SHARED_BYTES + 1024) // (launch.shared_bytes + 1024)
    return min(32, warps // (launch.threads // 32), by_memory)


def simulate(
    variant: Variant, arguments: list[np.ndarray], registers: int, multiprocessors: int
) -> tuple[float, list[np.ndarray]]:
    """The seconds that a job takes on so many multiprocessors, launches apart; and its results."""
    (code,) = (code for name, code in _code().items() if mangled_part(variant) in name)
    shape, types = arguments[0].shape, KERNELS[variant.operation].result_types(arguments)
    first = library().launch_shape(variant, shape)
    buffers = [*arguments, *(np.zeros(t.shape, t.dtype) for t in types)]
    buffers.append(np.full(first.scratch_words + 1, 0xA5A5A5A5, np.uint32))
    contents = [a.tobytes() + bytes(-a.nbytes % 256) for a in buffers]
    starts = np.cumsum([0, *map(len, contents)]).tolist()
    memory = np.frombuffer(b"".join(contents), np.uint8).copy()

    count = len(arguments)
    job = _Job(*shape, scratch=starts[-2])
    job.inputs[:count], job.outputs[: len(types)] = starts[:count], starts[count:-2]
    job.item_bytes[:count] = [a[0].nbytes if len(a) > 1 else 0 for a in arguments]
    job.lengths[:count] = [(*a.shape, 0, 0)[1:3] for a in arguments]
    cycles = 0
    for job.step in range(first.launches):
        launch = library().launch_shape(variant, shape, job.step)
        launch = multiprocessor.Launch(
            code, launch.blocks, launch.threads, launch.shared_bytes, bytes(job)
        )
        # Blocks are dealt out in turn, and a multiprocessor runs its own in waves.
        wave = resident_blocks(launch, registers)
        shares = (range(k, launch.blocks, multiprocessors) for k in range(multiprocessors))
        cycles += max(_run_in_waves(launch, share, wave, memory) for share in shares)
    results = [
        memory[start:].view(t.dtype)[: math.prod(t.shape)].reshape(t.shape)
        for start, t in zip(starts[count:], types, strict=False)
    ]
    return cycles / HERTZ, results


def _run_in_waves(
    launch: multiprocessor.Launch, blocks: range, wave: int, memory: np.ndarray
) -> int:
    waves = (blocks[first : first + wave] for first in range(0, len(blocks), wave))
    return sum(multiprocessor.count_cycles(launch, own, memory) for own in waves)
