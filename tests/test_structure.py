"""The shape of the library that docs/architecture.md describes."""

import ast
import graphlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
LIBRARY = ROOT / "workflow/itnumm"
LAYERS = [
    "errors",
    "runtime",
    "numerics",
    "formulas",
    "model",
    "potential",
    "states",
    "convergence",
    "methods",
    "observables",
    "further_solves",
    "scans",
    "molecules",
    "io",
    "figures",
    "paper",
    "pipeline",
    "systems",
    "arguments",
    "motion",
    "spectrum",
    "parameter_scan",
    "molecular_lines",
    "api",
    "cli",
]
TREES = {
    ".".join(path.relative_to(LIBRARY).with_suffix("").parts): ast.parse(path.read_text())
    for path in LIBRARY.rglob("*.py")
    if path.name != "__init__.py"
}


def imports(tree):
    """The library's modules that one imports anywhere, also within a function."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    own = {name.removeprefix("itnumm.") for name in names if name.startswith("itnumm.")}
    return own & TREES.keys()


IMPORTS = {module: imports(tree) for module, tree in TREES.items()}


def layer(module):
    return LAYERS.index(module.split(".")[0])


def test_each_layer_imports_only_from_those_before_it():
    upward = [(a, b) for a, imported in IMPORTS.items() for b in imported if layer(b) > layer(a)]
    assert not upward


def test_there_is_no_import_cycle():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(TREES)


def test_the_solvers_share_no_code_so_that_each_is_a_check_on_the_others():
    solvers = r"itnumm|fedvr|product|perimetric|gaussians|dmrg(?=\.solver)"
    for module, imported in IMPORTS.items():
        if own := re.match(rf"methods\.({solvers})\.", module):
            others = {name for name in imported if re.match(r"methods\.\w+\.", name)}
            assert all(name.startswith(own[0]) for name in others), module


def test_observables_figures_and_readers_know_no_method_and_no_mesh():
    for module, tree in TREES.items():
        if module.startswith(("observables", "figures", "spectrum", "io.stores.states")):
            methods = {name for name in IMPORTS[module] if name.startswith("methods")}
            assert methods <= {"methods.registry"}, module
            assert "model.terms" not in IMPORTS[module], module
            attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
            assert not attributes & {"mesh", "amplitudes", "groups", "ordered", "relative"}, module


def test_every_folder_is_small_and_is_in_the_tree_of_the_docs():
    page = (ROOT / "docs/architecture.md").read_text()
    for folder in (path.parent for path in LIBRARY.glob("*/**/__init__.py")):
        assert len(list(folder.glob("[!_]*.py"))) <= 15, folder
        assert f" {folder.name}/ " in page, folder
