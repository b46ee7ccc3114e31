"""Compiles a JAX function for an A100, and counts what the result would ask of it."""

import math
import re
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest import mock

import jax
from jax.experimental import topologies

MULTIPROCESSORS, HERTZ, BYTES_PER_SECOND = 108, 1.41e9, 2.039e12
LAUNCH_SECONDS = 3e-6
SHARED_BYTES = 163 << 10
_DEVICE = {
    "core_count": MULTIPROCESSORS,
    "clock_rate_ghz": HERTZ / 1e9,
    "memory_bandwidth": int(BYTES_PER_SECOND),
    "device_memory_size": 80 << 30,
    "l2_cache_size": 40 << 20,
    "shared_memory_per_block": 48 << 10,
    "shared_memory_per_block_optin": SHARED_BYTES,
    "shared_memory_per_core": 164 << 10,
    "registers_per_block_limit": 1 << 16,
    "registers_per_core_limit": 1 << 16,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "fpus_per_core": 64,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 65_535,
    "block_dim_limit_z": 65_535,
    "cuda_compute_capability": "{ major: 8 }",
}
_NO_LAUNCH = re.compile(
    "parameter|constant|tuple|get-tuple-element|bitcast|after-all|opt-barrier|add-dependency|.*-done"
)
_INSTRUCTION = re.compile(r"(?m)^ +(?:ROOT )?\S+ = (.*?) ([a-z][a-z-]*)\((.*)$")


class Cost(NamedTuple):
    """Loops count once for each trip. `waits` are those whose end only the host can decide."""

    launches: int = 0
    written: int = 0
    waits: int = 0


def cost(function: Callable[..., Any], *arguments: Any) -> Cost:
    text = _compile(function, arguments)
    bodies = dict(re.findall(r"(?ms)^(?:ENTRY )?%?([\w.-]+) \(.*?\{\n(.*?)^\}", text))

    def of_instruction(shape: str, opcode: str, details: str) -> Cost:
        called = re.search(r"(?:body|to_apply|calls)=%?([\w.-]+)", details)
        body = bodies[called[1]] if called else ""
        if opcode in ("while", "call"):
            trips = re.search(r'known_trip_count":\{"n":"(\d+)"', details)
            launches, written, waits = of_body(body)
            times = int(trips[1]) if trips else 1
            return Cost(
                times * launches, times * written, waits + (opcode == "while" and not trips)
            )
        if _NO_LAUNCH.fullmatch(opcode):
            return Cost()
        in_place = re.search(r"ROOT .* dynamic-update-slice\(", body)
        return Cost(1, 0 if in_place else _bytes(shape))

    def of_body(body: str) -> Cost:
        parts = [of_instruction(*found) for found in _INSTRUCTION.findall(body)]
        return Cost(*map(sum, zip(*parts, strict=True)))

    return of_body(bodies[re.search(r"(?m)^ENTRY %?([\w.-]+)", text)[1]])


def _compile(function: Callable[..., Any], arguments: Any) -> str:
    fields = " ".join(f"{name}: {value}" for name, value in _DEVICE.items())
    target = f'gpu_device_info {{ {fields} }} platform_name: "CUDA" dnn_version_info {{ major: 9 }}'
    topology = topologies.get_topology_desc("a100", "cuda", topology="1x1x1", target_config=target)
    mesh = jax.sharding.Mesh(topology.devices[:1], ("device",))
    sharding = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec())
    placed = jax.tree.map(
        lambda array: jax.ShapeDtypeStruct(array.shape, array.dtype, sharding=sharding), arguments
    )
    # Chunks are sized for the default device, as a program is traced.
    device = SimpleNamespace(memory_stats=lambda: {"bytes_limit": 60 << 30})
    jax.clear_caches()
    with mock.patch.multiple(jax, default_backend=lambda: "gpu", local_devices=lambda: [device]):
        traced = jax.jit(function).trace(*placed)
    jax.clear_caches()
    return traced.lower().compile().as_text()


def _bytes(shape: str) -> int:
    arrays = re.findall(r"[a-z]+(\d*)\[([\d,]*)\]", shape)
    return sum(
        max(1, int(bits or 8) // 8) * math.prod(map(int, re.findall(r"\d+", lengths)))
        for bits, lengths in arrays
    )
