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
    """As MathML, which needs no script."""

    def typeset(match: re.Match[str]) -> str:
        display = "block" if match[1] == "div" else "inline"
        return convert(html.unescape(match[2]), display=display)

    return re.sub(r'(?s)<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>', typeset, content)


def reference() -> str:
    lines = ["# Reference", "Every public name, with its docstring. [API](api.md) is the overview."]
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
