import shutil
import sys
from types import SimpleNamespace

import pytest

from jaxstab.kernels.cuda import trust


@pytest.fixture
def nvcc(monkeypatch, tmp_path):
    """Pretends to have a GPU, and an nvcc that builds by a line of shell. Returns its log."""

    def install(line, compute_capability="8.0"):
        gpu = SimpleNamespace(compute_capability=compute_capability, local_hardware_id=0)
        monkeypatch.setattr(trust, "local_gpus", lambda: [gpu])
        path, log = tmp_path / "nvcc", tmp_path / "log"
        path.write_text(
            '#!/bin/sh\ncase "$1" in --*) echo sm_75 sm_80 sm_90; exit;; esac\n'
            f'echo "$@" >>{log}\nfor output; do :; done\n{line}\n'
        )
        path.chmod(0o700)
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        monkeypatch.setenv("CUDACXX", str(path))
        return log

    if sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("needs Linux and g++")
    return install
