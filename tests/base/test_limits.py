import re
import sys

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_each_limit_refuses_before_it_allocates(python, tmp_path):
    run = python("-m", "tests.base.oversized", tmp_path, JAX_PLATFORMS="cpu")
    assert re.fullmatch(r"tried \d+\n", run.stdout), run.stdout + run.stderr
