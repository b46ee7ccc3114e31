"""The time of <+…+|G> on random graphs, by both of the paper's algorithms."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure

import jaxstab as js

SIZES = [16 << k for k in range(9)]
GRAPHS, ROUNDS = 4, 3
NAMES = ("Projection (the paper's)", "Canonical form (the appendix's)")


def plot(rng: np.random.Generator, max_vertices: int, path: Path) -> list[str]:
    """Print and plot the times. Returns the sizes at which the algorithms disagree."""
    print(f"| Vertices | {' | '.join(f'{name}, ms' for name in NAMES)} |")
    print("| ---: | ---: | ---: |")
    sizes = [size for size in SIZES if size <= max(max_vertices, SIZES[0])]
    seconds, failures = [], []
    for size in sizes:
        upper = np.triu(rng.integers(2, size=(GRAPHS, size, size), dtype=np.uint8), 1)
        graphs = jax.device_put((upper | upper.swapaxes(1, 2)).astype(bool))
        plus = js.StabilizerState.from_graph(np.zeros((size, size), bool))
        projected, first = best_time(js.graphs.product_overlap, graphs, 0)
        reduced, second = best_time(js.overlap, plus, js.StabilizerState.from_graph(graphs))
        if not all(
            np.array_equal(getattr(projected, field), getattr(reduced, field))
            for field in ("zero", "log2_squared")
        ):
            failures.append(f"the inner products of {size} vertices")
        seconds.append((first, second))
        print(f"| {size} | {first * 1e3:.3f} | {second * 1e3:.3f} |", flush=True)
    draw(np.array(sizes), np.array(seconds), path)
    print(f"\nThe plot is in {path}.")
    return failures


def best_time(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the seconds per graph once compiled."""
    compiled, times = jax.jit(function).lower(*arguments).compile(), []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        result = jax.block_until_ready(compiled(*arguments))
        times.append(time.perf_counter() - start)
    return result, min(times) / GRAPHS


def draw(sizes: np.ndarray, seconds: np.ndarray, path: Path) -> None:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for name, marker, times in zip(NAMES, "os", seconds.T, strict=True):
        axes.loglog(sizes, times, marker=marker, label=name)
    last = sizes[-4:]
    cubic = 3 * seconds[-1].max() * (last / last[-1]) ** 3
    axes.loglog(last, cubic, color="grey", linestyle="--", label="Slope of V³")
    axes.set_xticks(sizes, map(str, sizes))
    axes.set_xticks([], minor=True)
    axes.set(xlabel="Vertices V of a random graph", ylabel="Seconds per inner product")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=130)
