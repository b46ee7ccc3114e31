import ast
from pathlib import Path

import jaxstab as js
from jaxstab import plot

PACKAGE = Path(js.__file__).parent
# Each may import only from those before it.
LAYERS = [
    "errors",
    "base",
    "runtime",
    "bits",
    "kernels",
    "gf2",
    "interop",
    "invariants",
    "states",
    "dense",
    "subgroups",
    "graphs",
    "sampling",
    "circuits",
    "networks",
    "models",
    "modular",
    "pieces",
    "engines",
    "kinds",
    "measures",
    "qudits",
    "ensembles",
    "io",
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


def test_every_folder_is_small_and_says_what_it_holds():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {"__init__", "__main__", "errors"}
    for init in PACKAGE.rglob("__init__.py"):
        assert ast.get_docstring(ast.parse(init.read_text(encoding="utf-8"))), init
        modules = [path for path in init.parent.iterdir() if path.is_file() and path != init]
        assert len(modules) <= 15, init.parent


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


def test_the_api_page_lists_every_public_name():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    names = [
        name
        for module in (
            js,
            js.gf2,
            js.invariants,
            js.dense,
            js.graphs,
            js.models,
            js.circuits,
            js.networks,
            js.qudits,
            js.ensembles,
            plot,
        )
        for name in module.__all__
    ]
    assert [name for name in names if name not in page] == []
