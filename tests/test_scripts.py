"""The scripts choose their environment by the machine's GPU."""

import os
import runpy
import sys
from pathlib import Path

import pytest

ENVIRONMENT = runpy.run_path(str(Path(__file__).parents[1] / "scripts" / "environment.py"))


@pytest.mark.skipif(sys.platform != "linux", reason="JAX has CUDA only for Linux")
@pytest.mark.parametrize(
    ("listing", "chosen"),
    [
        ("exit 9", ("run", "plot")),
        ("echo No devices were found", ("run", "plot")),
        ("echo 580.65.06, 7.5; echo 580.65.06, 12.0", ("run-cuda13", "cuda13,plot")),
        ("echo 550.54.15, 8.0", ("run-cuda", "cuda,plot")),
        ("echo 580.65.06, 9.0; echo 580.65.06, 7.0", ("run-cuda", "cuda,plot")),
    ],
)
def test_the_extra_follows_the_gpu(tmp_path, monkeypatch, listing, chosen):
    (tool := tmp_path / "nvidia-smi").write_text(f"#!/bin/sh\n{listing}\n")
    tool.chmod(0o700)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert ENVIRONMENT["for_device"]("run", "plot") == chosen
