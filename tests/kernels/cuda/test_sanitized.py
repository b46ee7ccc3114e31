"""The CUDA kernels under ThreadSanitizer and AddressSanitizer, on the emulated GPU."""

import os
import re
import shutil
import subprocess

import jax
import numpy as np
import pytest

from jaxstab.kernels.cuda.build import SOURCES
from tests.kernels.cuda import emulation
from tests.kernels.cuda.cases import MODULAR, ON_STATES, SQUARE, case

pytestmark = pytest.mark.slow
BARRIERS = [
    f"{path.relative_to(SOURCES).as_posix()}:{number}"
    for path in sorted(SOURCES.rglob("*.h"))
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
    if re.search(r"__sync(threads|warp)\(\)", line)
]
# For the barriers of a file, the kernels that need them.
USERS = {
    "warp.h": [("eliminate_modulo", "shared memory")],
    "blocks/chains.h": [("follow_chains", "global memory")],
    "blocks/forms.h": [("reduce_form", "global memory"), ("reduce_form", "several blocks")],
    "blocks/matrix.h": [("reduce_rows", "global memory")],
    "blocks/measurements.h": [("measure_paulis", "global memory")],
    "blocks/modular.h": [("split_form_modulo", "global memory")],
    "blocks/panel.h": [("reduce_rows", "global memory")],
    "blocks/projections.h": [("product_overlap", "global memory")],
    "blocks/ring.h": [("sweep_ring", "global memory"), ("sweep_mixed_ring", "global memory")],
    "blocks/rows.h": [("reduce_rows", "global memory")],
    "blocks/spread.h": [("reduce_rows", "several blocks"), ("reduce_form", "several blocks")],
    "registers/ring.h": [("sweep_ring", "registers")],
}


def sizes(variant):
    """(batch, rows, words) of each job."""
    if variant.place == "registers":
        return [(3, variant.rows - 1, variant.words)]
    if variant.operation in MODULAR:
        jobs = [(3, 40, 40)]
        if variant.operation == "eliminate_modulo":
            # Here the first warp finds a pivot of its own, so a race shows before a wild read can.
            jobs.insert(0, (2, 2, 200))
        return [*jobs, (514, 3, 3)] if variant.place == "global memory" else jobs
    wide = (1, 1057, 34) if variant.operation in SQUARE else (2, 70, 33)
    if variant.operation in ("follow_chains", *ON_STATES):
        wide = (1, 260, 9)
    if variant.place == "several blocks":
        return [(2, 99, 4), wide if variant.operation == "reduce_form" else (1, 290, 33)]
    return [(3, 99, 4), *([wide, (514, 3, 1)] if variant.place == "global memory" else [])]


def replay(sanitizers, variants, *settings):
    """The finished process, and the output that it should have. replay.cc takes the settings."""
    jobs, answers = [], []
    for variant in variants:
        for batch, rows, words in sizes(variant):
            arrays, answer = case(variant.operation, batch, rows, words)
            scratch = emulation.library().launch_shape(variant, arrays[0].shape).scratch_words
            results = [
                r if r.dtype == bool else r.astype(np.uint32) for r in jax.tree.leaves(answer)
            ]
            words += words % 2 * (variant.operation == "sweep_mixed_ring")
            header = variant.number, batch, rows, words, len(arrays), len(results), scratch
            jobs.append(np.array(header, np.int64))
            for array in arrays:
                jobs += [np.int64(array.nbytes), np.int32((*array.shape, 0, 0)[1:3]), array]
            jobs += [np.int64(result.nbytes) for result in results]
            answers += results
    command = [emulation.sanitized(sanitizers), *settings]
    # Older sanitizers cannot start where addresses are randomised over many bits.
    if shutil.which("setarch") and not subprocess.run(["setarch", "-R", "true"]).returncode:
        command = ["setarch", "-R", *command]
    options = {
        "TSAN_OPTIONS": "halt_on_error=1 history_size=1 symbolize=0",
        "ASAN_OPTIONS": "detect_leaks=0 detect_stack_use_after_return=0",
    }
    given, expected = (b"".join(a.tobytes() for a in arrays) for arrays in (jobs, answers))
    done = subprocess.run(command, input=given, capture_output=True, env=os.environ | options)
    return done, expected


@pytest.mark.parametrize("sanitizers", ["thread", "address,undefined"])
def test_every_variant_is_clean(sanitizers):
    done, expected = replay(sanitizers, emulation.library().variants)
    assert (done.returncode, done.stderr.decode()) == (0, "")
    assert done.stdout == expected


@pytest.mark.parametrize("barrier", BARRIERS)
def test_removing_any_barrier_is_caught(barrier):
    variants = [
        next(v for v in emulation.library().variants if (v.operation, v.place) == user)
        for user in USERS[barrier.partition(":")[0]]
    ]
    done, _ = replay("thread", variants, barrier)
    assert b"ThreadSanitizer: data race" in done.stderr


def test_blocks_that_share_a_matrix_may_run_in_any_order():
    """The emulation runs blocks in turn, so a race between two shows as another answer."""
    variants = [v for v in emulation.library().variants if v.place == "several blocks"]
    done, expected = replay("address,undefined", variants, "", "backwards")
    assert (done.returncode, done.stdout) == (0, expected)


def test_a_read_past_a_buffer_is_caught(monkeypatch):
    def one_word_short(*size):
        (matrices,), answer = whole(*size)
        return (matrices.ravel()[:-1].reshape(1, 1, -1),), answer

    whole = case
    monkeypatch.setitem(globals(), "case", one_word_short)
    done, _ = replay("address,undefined", emulation.library().variants[:1])
    assert b"heap-buffer-overflow" in done.stderr
