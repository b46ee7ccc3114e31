"""Hooks for MkDocs: the pages that docs/ lacks, and equations that browsers typeset themselves."""

import html
import importlib
import re
from pathlib import Path
from typing import Any

import griffe
from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
# At the top of the repository, where its visitors look for them.
TOP_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
MODULES = "circuits dense ensembles gf2 graphs invariants models networks plot qudits"

_LATEX = re.compile(r'(?s)<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>')
_NOT_PROSE = re.compile(r"(?s)(<code.*?</code>|<math.*?</math>|<h\d.*?</h\d>|<[^>]*>)")
# As in G_AB and Σ_{g ∈ N}: after one letter alone, so that names from the code are left.
_INDEX = re.compile(r"(?<=[^\W\d_]|⊗)(?<![A-Za-z_].)_(?:([^\W_²³]{1,3})(?![^\W_²³])|\{([^{}]*)\})")
_POWER = re.compile(r"(?<=\S)\^(?:([-⊗]?[^\W_]+(?:\[\w\])?)|\(((?:[^()]|\([^()]*\))*)\))")


def on_files(files: Files, config: Any) -> Files:
    pages = {page: (ROOT / name).read_text("utf-8") for name, page in TOP_PAGES.items()}
    for page, text in (pages | {"reference.md": reference()}).items():
        files.append(File.generated(config, page, content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """On the site, all pages stand side by side."""
    for name, page in TOP_PAGES.items():
        markdown = re.sub(rf"\]\((\.\./)?{name}", f"]({page}", markdown)
    return markdown.replace("](docs/", "](")


def on_page_content(content: str, **_: Any) -> str:
    """LaTeX becomes MathML, which needs no script. Plain formulas get real indices and powers."""

    def typeset(match: re.Match[str]) -> str:
        display = "block" if match[1] == "div" else "inline"
        # The converter would set a logarithm right against its argument.
        return convert(html.unescape(match[2]).replace(r"\log", r"\log\,"), display=display)

    parts = _NOT_PROSE.split(_LATEX.sub(typeset, content))
    for k in range(0, len(parts), 2):
        parts[k] = _POWER.sub(r"<sup>\1\2</sup>", _INDEX.sub(r"<sub>\1\2</sub>", parts[k]))
    return "".join(parts)


def reference() -> str:
    lines = ["# Docstrings", "Every public name is here. The [API](api.md) is the overview."]
    for name in ["jaxstab", *(f"jaxstab.{inner}" for inner in MODULES.split())]:
        module = importlib.import_module(name)
        lines.append(f"## {name}")
        for member in module.__all__:
            value = getattr(module, member)
            if callable(value):
                lines.append(f"::: {value.__module__}.{member}\n    options: {{heading_level: 3}}")
            elif member not in MODULES.split():
                lines.append(f"### {member}\n\n```python\n{value!r}\n```")
    return "\n\n".join(lines)


class PlainDocstrings(griffe.Extension):
    """The docstrings are written for `help`, so only their backticks and lists are Markdown."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = "\n\n".join(map(as_markdown, obj.docstring.value.split("\n\n")))


def as_markdown(paragraph: str) -> str:
    if paragraph.startswith(">>>"):
        return f"```pycon\n{paragraph}\n```"
    # Formulas that are aligned one below another.
    if re.search(r"\S {2,}\S", paragraph):
        return f"```text\n{paragraph}\n```"
    parts = re.split("(`[^`]*`)", paragraph)
    parts[::2] = [re.sub(r"([*_\[\]])", r"\\\1", html.escape(part, False)) for part in parts[::2]]
    return "".join(parts)
