"""Timing, and printing times in Markdown tables."""

import math
import time
from collections.abc import Callable
from typing import Any


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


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
