"""The rules of docs/architecture.md."""

import ast
import graphlib
import re
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from pathlib import Path

from source import LAYERS, ROOT, imports, package_files, trees

TREES = trees()
RESULT_TO_PLOT = Path("estimation/results/result.py"), Path("report/figures/notebook.py")
EDGES = {(path, target) for path, tree in TREES.items() for target, _ in imports(path, tree)}


def test_imports_run_one_way():
    def layer(path):
        return len(LAYERS) if path == Path("__init__.py") else LAYERS.get(path.parts[0], 0)

    across = {(path, target) for path, target in EDGES if path.parts[0] != target.parts[0] and layer(target)}
    assert {(path, target) for path, target in across if layer(target) >= layer(path)} == {RESULT_TO_PLOT}


def test_a_dsge_borrows_only_the_scenarios_of_the_vars():
    borrowers = {path for path, target in EDGES if path.parts[0] == "dsge" and target.parts[0] in ("bvar", "sfc")}
    assert borrowers == {Path("dsge/forecasting/scenarios.py")}


def test_imports_form_no_circle():
    order = graphlib.TopologicalSorter()
    for path, target in EDGES - {RESULT_TO_PLOT}:
        order.add(path, target)
    assert len(list(order.static_order())) > 200  # it raises on a circle, and names its files


def test_imports_are_relative():
    statements = (node for tree in TREES.values() for node in ast.walk(tree))
    texts = [ast.unparse(node) for node in statements if isinstance(node, ast.Import | ast.ImportFrom)]
    assert [text for text in texts if text.split()[1].startswith("brmacro")] == []


def test_no_folder_is_a_heap():
    sizes = Counter(path.parent for path in TREES if path.name != "__init__.py")
    assert max(sizes.values()) <= 12, sizes.most_common(1)


def test_an_underscore_stays_in_its_file():
    """A subclass may still use its base's, through `self`."""
    used = []
    for path, tree in TREES.items():
        used += [(path, name) for _, name in imports(path, tree) if name.startswith("_")]
        nodes = list(ast.walk(tree))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)} | {"_replace", "_asdict", "_exit"}
        own |= {ast.unparse(node.target) for node in nodes if isinstance(node, ast.AnnAssign)}
        for node in nodes:
            is_private = isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr)
            if is_private and node.attr not in own and ast.unparse(node.value) != "self":
                used.append((path, node.attr))
    assert used == []


def test_the_wheel_holds_every_source_and_data_file(tmp_path):
    for path in [*package_files(), *map(Path, ("pyproject.toml", "README.md", "LICENSE", "LICENSE-DATA.md"))]:
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, tmp_path / path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    (wheel,) = (tmp_path / "dist").iterdir()
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("brmacro/")}
    assert packed == {f"brmacro/{path.as_posix()}" for path in package_files()}
