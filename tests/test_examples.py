"""Runs the examples in docstrings, the README and the manual."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import plot
from jaxstab.cli import _build_parser
from tests.marks import slow

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def docstring_examples():
    for module in pkgutil.walk_packages(js.__path__, "jaxstab."):
        names = {"js": js, "jax": jax, "np": np, "plot": plot}
        yield from doctest.DocTestFinder().find(importlib.import_module(module.name), globs=names)


def page_examples():
    for page in PAGES:
        blocks = re.findall(r"```pycon\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        yield doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page.name, str(page), 0)


@pytest.mark.parametrize(
    "example",
    [
        slow(test) if test.name.endswith((".fit.collapse", "scaling.md")) else test
        for test in (*docstring_examples(), *page_examples())
        if test.examples
    ],
    ids=lambda test: test.name,
)
def test_example(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


def shell_examples():
    """Each page's commands, with what they print."""
    for page in PAGES:
        blocks = re.findall(r"```console\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        steps = re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks).replace("\\\n", ""))
        if steps:
            yield pytest.param(steps, id=page.name)


@pytest.mark.parametrize("steps", list(shell_examples()))
def test_shell_example(steps, command, write):
    for line, shown in steps:
        if line.startswith("cat "):
            write(line.removeprefix("cat "), shown)
        else:
            printed = command(line.removeprefix("jaxstab ")).out
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("name", ["", "evaluate", "ensemble", "report", "info", "check"])
def test_every_help_has_an_example_that_parses(name, command, capsys):
    with pytest.raises(SystemExit):
        command(f"{name} --help")
    examples = capsys.readouterr().out.partition("example:")[2].replace("\\\n", "").strip()
    assert examples.startswith(f"jaxstab {name}")
    for line in examples.splitlines():
        assert _build_parser().parse_args(shlex.split(line)[1:]).run


def test_every_link_leads_somewhere():
    def anchors(page):
        titles = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
        return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}

    for page in PAGES:
        text = re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))
        for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            assert not anchor or anchor in anchors(target), (page.name, name, anchor)


def test_the_readme_lists_every_page_in_the_order_of_the_site():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    listed = re.findall(r"\(docs/([\w-]+\.md)\)", readme.partition("## Manual")[2])
    on_site = re.findall(r"[\w-]+\.md", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    pages = {page.name for page in ROOT.glob("docs/*.md")}
    assert listed == [name for name in on_site if name in pages]
    assert set(listed) == pages


def recipes():
    """The functions that the page of recipes defines."""
    (page,) = (example for example in page_examples() if example.name == "recipes.md")
    names = {}
    for step in page.examples:
        if step.source.startswith(("import ", "from ", "def ")):
            exec(step.source, names)
    return names


@pytest.mark.slow
def test_the_ising_recipe_gives_stims_entropy():
    """Stim gave 1.19(5) for half of a ring of 64 qubits."""
    results = js.ensembles.run(
        recipes()["ising"], "entropy@2", qubits=64, parameters={"p": 0.5}, samples=600
    )
    found = results.distribution("entropy@2")
    assert abs(found.mean - 1.19) < 3 * np.hypot(0.05, found.standard_error)
