"""The scripts choose their environment by the machine's GPU."""

import os
import subprocess
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("listing", "chosen"),
    [
        ("exit 9", "run [plot]"),
        ("echo No devices were found", "run [plot]"),
        ("echo 580.65.06, 7.5; echo 580.65.06, 12.0", "run-cuda13 [cuda13,plot]"),
        ("echo 550.54.15, 8.0", "run-cuda [cuda,plot]"),
        ("echo 580.65.06, 9.0; echo 580.65.06, 7.0", "run-cuda [cuda,plot]"),
    ],
)
def test_the_extra_follows_the_gpu(tmp_path, listing, chosen):
    (tool := tmp_path / "nvidia-smi").write_text(f"#!/bin/sh\n{listing}\n")
    tool.chmod(0o700)
    script = Path(__file__).parents[1] / "scripts" / "environment.sh"
    line = 'set -eu; . "$0"; prepare() { echo "$@"; }; prepare_for_device run plot'
    variables = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    found = subprocess.check_output(["sh", "-c", line, script], env=variables, text=True)
    assert found.strip() == chosen
