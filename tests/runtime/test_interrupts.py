"""Ctrl-C ends a call, leaves the library usable, and spoils no other thread's result."""

import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import jaxstab as js
from jaxstab.kernels import cpu
from jaxstab.kernels.dispatch import select_kernels
from jaxstab.runtime import interrupts

pytestmark = pytest.mark.skipif(
    not select_kernels().instruction_set, reason="only the native kernels can be cancelled"
)
IDENTITY = np.array([[[1], [2], [4]]], np.uint32)


def test_calls_that_would_take_minutes_end():
    # The timeout is what notices a call that runs on.
    run = subprocess.run(
        [sys.executable, "-m", "tests.runtime.interrupted"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=240,
        check=False,
    )
    assert re.fullmatch(r"(ended after [0-9.]+ s, then 1\n){5}", run.stdout), run.stderr
    assert run.stderr.endswith("KeyboardInterrupt\n")


def test_ctrl_c_that_strikes_during_garbage_collection_comes_again(python):
    program = """
import gc, signal, time
import jaxstab

# A shell has a background job ignore the signal.
signal.signal(signal.SIGINT, signal.default_int_handler)

def collecting(phase, details):
    gc.callbacks.remove(collecting)
    raise KeyboardInterrupt

collecting.__module__ = "jax.somewhere"
gc.callbacks.append(collecting)
try:
    gc.collect()
    for _ in range(3000):
        time.sleep(0.01)
except KeyboardInterrupt:
    print("interrupted")
"""
    run = python("-c", program)
    assert (run.stdout, run.stderr) == ("interrupted\n", "")


@pytest.fixture
def cancellation():
    """Starts one, and returns the function that ends it."""
    before = interrupts.CANCELLATIONS.value

    def end():
        interrupts.CANCELLATIONS.value = before + 2

    interrupts.CANCELLATIONS.value = before + 1
    yield end
    end()


def test_a_cancelled_kernel_gives_no_result(cancellation):
    with pytest.raises(MemoryError, match="cancelled"):
        cpu.run("rank", IDENTITY)


@pytest.mark.parametrize("path", ["numpy", "xla"])
def test_another_thread_goes_again(path, cancellation, monkeypatch):
    monkeypatch.setenv("JAXSTAB_RUN_IN", path)
    # It sleeps only after an attempt has failed.
    failures = []
    monkeypatch.setattr(time, "sleep", lambda _: (failures.append(1), cancellation()))
    with ThreadPoolExecutor() as pool:
        assert pool.submit(js.gf2.rank, IDENTITY).result().tolist() == [3]
    assert failures


def test_a_program_that_was_just_started_is_cancelled_too(monkeypatch):
    def start():
        raise KeyboardInterrupt

    monkeypatch.setattr(interrupts, "_MOST_SECONDS", 0)
    before = interrupts.CANCELLATIONS.value
    with pytest.raises(KeyboardInterrupt):
        interrupts.finish(start)
    assert interrupts.CANCELLATIONS.value == before + 2


def test_work_that_outlasts_the_wait_is_cancelled_again_before_the_next_program(monkeypatch):
    monkeypatch.setattr(interrupts, "_MOST_SECONDS", 0)
    before = interrupts.CANCELLATIONS.value

    def has_ended():
        return interrupts.CANCELLATIONS.value >= before + 6

    with pytest.raises(KeyboardInterrupt), interrupts._cancelled_if_interrupted(has_ended):
        raise KeyboardInterrupt
    assert not has_ended()
    assert interrupts.finish(has_ended)
