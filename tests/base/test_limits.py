import re
import sys
from pathlib import Path

import pytest

from jaxstab.base import limits
from tests.base.hungry import JOBS


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_each_limit_refuses_before_it_allocates(python, tmp_path):
    run = python("-m", "tests.base.oversized", tmp_path, JAX_PLATFORMS="cpu")
    assert re.fullmatch(r"tried \d+\n", run.stdout), run.stdout + run.stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
@pytest.mark.parametrize("job", JOBS)
def test_memory_is_in_proportion_to_the_job(python, job):
    run = python("-m", "tests.base.hungry", job.__name__, JAX_PLATFORMS="cpu")
    assert run.returncode == 0, run.stderr
    assert int(run.stdout) < JOBS[job]


def read_number(text):
    if text.endswith("iB"):
        return int(text[:-4]) << {"M": 20, "G": 30}[text[-3]]
    if power := re.fullmatch(r"2\^(\d+)( - 1)?", text):
        return 2 ** int(power[1]) - bool(power[2])
    return int(text.replace(",", ""))


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    rows = re.findall(r"\| ([^|]+) \| `([A-Z_]+)` \|\n", page)
    defined = {name: value for name, value in vars(limits).items() if name.isupper()}
    assert {name: read_number(text) for text, name in rows} == defined
