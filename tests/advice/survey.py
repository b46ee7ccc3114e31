"""Finds the ways out that the source's refusals name, and the ones that tests follow."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
# A way out is a clause that tells the user to do something, so it starts with such a verb.
_VERBS = (
    "add|apply|ask|build|call|check|choose|close|combine|compare|convert|copy|correct|decompress|"
    "delete|draw|enable|flatten|give|index|install|join|keep|leave|let|list|load|loop|make|measure|"
    "merge|move|name|number|pass|print|put|raise|read|reduce|reinstall|remove|rename|repeat|return|"
    "run|save|say|see|separate|set|simulate|split|start|sum|take|trace_out|unpickle|upgrade|use|"
    "widen|wrap|write"
)
_ORDER = re.compile(rf"(?i)(?:^|[,:] )(?:or |and |first |so |then )?(?:{_VERBS}) ")
_GAP = "…"


def _text(node):
    if isinstance(node, ast.JoinedStr):
        return "".join(
            part.value if isinstance(part, ast.Constant) else _GAP for part in node.values
        )
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _is_no_refusal(node):
    """A docstring, a warning, or the command's help."""
    if isinstance(node, ast.Call):
        return re.search(r"^(warn|tell|add|_?Named\w*)$|add_\w+$", ast.unparse(node.func))
    if isinstance(node, ast.Assign):
        return ast.unparse(node.targets[0]) in ("SUMMARY", "EXAMPLE")
    return isinstance(node, ast.Expr) and _text(node.value) is not None


def _strings(node):
    if (text := _text(node)) is not None:
        yield text
    elif not _is_no_refusal(node):
        for child in ast.iter_child_nodes(node):
            yield from _strings(child)


def ways_out():
    """Each clause, with a gap for what varies, and its file."""
    for path in sorted((ROOT / "jaxstab").rglob("*.py")):
        for text in _strings(ast.parse(path.read_text(encoding="utf-8"))):
            for clause in re.split(r"; |\. (?=[A-Z])", text):
                if _ORDER.search(clause):
                    yield clause, path.relative_to(ROOT / "jaxstab").as_posix()


def quotations():
    """The advice that tests quote in their calls of `refuses` and its like."""
    for path in Path(__file__).parent.glob("test_*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func).startswith("refuses"):
                for words in filter(None, map(_text, node.args[1:])):
                    yield words.rpartition("; ")[2]


def not_followed(clauses, quoted):
    """A quotation stands for each clause that it fills in, and for the only one that holds it."""
    followed = set()
    for words in quoted:
        holding = {clause for clause in clauses if words in clause}
        followed |= holding if len(holding) == 1 else set()
        for clause in clauses:
            if re.search(".*".join(map(re.escape, clause.split(_GAP))), words):
                followed.add(clause)
    return sorted(set(clauses) - followed)
