"""Runs the examples in docstrings, the README and the manual."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxstab as js

ROOT = Path(__file__).parents[1]


def docstring_examples():
    for module in pkgutil.walk_packages(js.__path__, "jaxstab."):
        names = {"js": js, "jax": jax, "np": np}
        yield from doctest.DocTestFinder().find(importlib.import_module(module.name), globs=names)


def page_examples():
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        blocks = re.findall(r"```pycon\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        yield doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page.name, str(page), 0)


@pytest.mark.parametrize(
    "example",
    [test for test in (*docstring_examples(), *page_examples()) if test.examples],
    ids=lambda test: test.name,
)
def test_example(example):
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
