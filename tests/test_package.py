import ast
import inspect
import re
from pathlib import Path

import jaxstab as js
from tests.released import record

PACKAGE = Path(js.__file__).parent
API_PAGE = (PACKAGE.parent / "docs" / "api.md").read_text(encoding="utf-8").splitlines()
# Each may import only from those before it.
LAYERS = [
    "errors",
    "base",
    "runtime",
    "bits",
    "kernels",
    "algebra",
    "invariants",
    "interop",
    "states",
    "dense",
    "subgroups",
    "graphs",
    "sampling",
    "pieces",
    "circuits",
    "networks",
    "models",
    "engines",
    "measures",
    "ensembles",
    "io",
    "gf2",
    "qudits",
    "__init__",
    "plot",
    "cli",
    "__main__",
]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for package, *inside in ((prefix + alias.name).split(".") for alias in node.names):
                if package == "jaxstab":
                    yield inside[0] if inside and inside[0] in LAYERS else "__init__"


def test_imports_run_one_way():
    imports = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), layer)
        for path in PACKAGE.rglob("*.py")
        for layer in imported_layers(path)
    }
    assert ("engines", "kernels") in imports
    assert [pair for pair in imports if LAYERS.index(pair[0]) < LAYERS.index(pair[1])] == []


def test_every_folder_says_what_it_holds():
    modules = {path.stem for path in PACKAGE.glob("*.py")}
    assert modules == {"__init__", "__main__", "errors", "gf2", "qudits"}
    for init in PACKAGE.rglob("__init__.py"):
        assert ast.get_docstring(ast.parse(init.read_text(encoding="utf-8"))), init


def test_only_the_state_type_reaches_into_its_generators():
    reaching = [p.name for p in PACKAGE.rglob("*.py") if "._generators" in p.read_text("utf-8")]
    assert reaching == ["state.py"]


def test_importing_leaves_jax_as_it_was(python):
    program = """
import jax
before = dict(jax.config.values)
import jaxstab.cli
assert dict(jax.config.values) == before
# This is refused once a back end has started.
jax.config.update("jax_num_cpu_devices", 3)
"""
    run = python("-c", program)
    assert run.returncode == 0, run.stderr


def public_names():
    """Each with whether it needs a row of its own."""
    for prefix, module in record.NAMESPACES.items():
        for name in module.__all__:
            value = getattr(module, name)
            yield prefix + name, not (inspect.isclass(value) or inspect.ismodule(value))
    for kind in (js.StabilizerState, js.Partition, js.Invariant):
        yield kind.__name__, True
        yield from ((f"{kind.__name__}.{m}", True) for m in dir(kind) if re.match("from_|to_", m))
    yield "qudits.QuditState.from_graph", True
    yield from ((name, True) for name in ("MixedState", "SparseState", "ensembles.Distribution"))


def rows_of_names(lines):
    """The numbers of the rows in the tables whose first column is headed Name."""
    is_inside = False
    for number, line in enumerate(lines):
        is_inside = line.startswith("| Name |") or (is_inside and line.startswith("|"))
        if is_inside and line.startswith("| `"):
            yield number


def listed_names(lines):
    """In full. One that starts with a dot continues the name before it, or is a member of that."""
    owners = set()
    for cell in (lines[k].split(" | ")[0] for k in rows_of_names(lines)):
        for name in re.findall(r"`([\w.]+)(?:\([^`]*\))?`", cell):
            if name.startswith("."):
                yield from (owner + name for owner in owners)
            else:
                owners = {name, name.rpartition(".")[0]}
                yield name


def missing_names(lines):
    """A function needs a row. A class, or a member of a result, may be named anywhere."""
    listed, text = set(listed_names(lines)), "\n".join(lines)
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    return [
        name
        for name, needs_row in dict(public_names()).items()
        if (name not in listed if needs_row else name.rpartition(".")[2] not in words)
    ]


def test_the_api_page_lists_every_public_name():
    assert missing_names(API_PAGE) == []


def test_no_row_of_the_api_page_can_go_unnoticed():
    rows = rows_of_names(API_PAGE)
    missed = {API_PAGE[k]: missing_names(API_PAGE[:k] + API_PAGE[k + 1 :]) for k in rows}
    assert [row for row, names in missed.items() if not names] == []
    assert all([name] in missed.values() for name in ("entropy", "gf2.rank"))


def public_functions():
    for prefix, module in record.NAMESPACES.items():
        for name in module.__all__:
            value = getattr(module, name)
            members = record.members(value) if inspect.isclass(value) else []
            found = [(name, value), *((f"{name}.{m}", getattr(value, m, None)) for m in members)]
            for label, function in found:
                is_ours = getattr(function, "__module__", "").startswith("jaxstab")
                if is_ours and callable(function) and function is not js.InputWarning:
                    yield prefix + label, function


def test_every_public_signature_reads_in_a_few_lines():
    signatures = {name: str(inspect.signature(own)) for name, own in public_functions()}
    assert "circuits.measure" in signatures
    assert [
        n
        for n, text in signatures.items()
        if len(text) > 500 or re.search(r"numpy\.|jaxstab\.", text)
    ] == []


def test_each_word_has_one_meaning():
    """Names only. A piece is a factor of a state, but for the released argument `piece`."""
    with_pieces = {"pieces", "engines", "measures", "subgroups", "cli", "base"}
    released = {("kind", "operations.py"), ("kind", "ranks.py"), ("piece", "runner.py")}
    found = set()
    for path in PACKAGE.rglob("*.py"):
        banned = {"kind", "kinds", "plan"}
        if path.relative_to(PACKAGE).parts[0] not in with_pieces:
            banned |= {"piece", "pieces", "core"}
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.arg):
                name = getattr(node, "name", None) or node.arg
                words = set(map(str.lower, re.findall("[A-Z]?[a-z]+", name)))
                found |= {(word, path.name) for word in words & banned}
    assert found == released
