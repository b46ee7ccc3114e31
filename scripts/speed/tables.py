"""Timing, and printing times in Markdown tables."""

import math
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

# The benchmark fails on these only at its end, so that one slow row costs no later table.
missed_targets: list[str] = []


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def best_times(rounds: int, *calls: Callable[[], Any]) -> list[float]:
    """Each round times every call in turn, so that noise reaches all alike."""
    times = [
        [timed(lambda c=call: jax.block_until_ready(c()))[0] for call in calls]
        for _ in range(rounds)
    ]
    return np.min(times, 0).tolist()


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return "not installed"
    unit, scale = ("s", 1) if seconds > 0.9 else ("ms", 1e3) if seconds > 9e-4 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def print_head(*names: str) -> None:
    print()
    print_row(*names)
    print_row("---", *["---:"] * (len(names) - 1))


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)
