import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numba
import pytest

from brmacro.estimation.runtime.compiled import compiled

ROOT = Path(__file__).resolve().parents[1]
LAYERS = {"data": 0, "estimation": 1, "bvar": 2, "dsge": 2, "sfc": 2, "report": 3, "cli": 4}


def source_files():
    paths = (path for folder in LAYERS for path in (ROOT / folder).rglob("*"))
    return [path for path in paths if path.is_file() and "__pycache__" not in path.parts]


def test_imports_run_one_way():
    upward = []
    for path in source_files():
        parts = path.relative_to(ROOT).parts
        for node in ast.walk(ast.parse(path.read_bytes())) if path.suffix == ".py" else ():
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                if LAYERS[node.module.split(".")[0]] >= LAYERS[parts[0]]:
                    upward.append(("/".join(parts), node.module))
            elif isinstance(node, ast.Import | ast.ImportFrom):
                assert not ast.unparse(node).split()[1].startswith("brmacro"), f"{path}: use a relative import"
    assert upward == [("estimation/results.py", "report.figures")]


def test_the_wheel_holds_every_source_and_data_file(tmp_path):
    for name in LAYERS:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", "LICENSE-DATA.md"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    (wheel,) = (tmp_path / "dist").iterdir()
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("brmacro/")}
    assert packed == {f"brmacro/{path.relative_to(ROOT).as_posix()}" for path in source_files()}


def test_kernels_run_where_no_cache_can_be_written():
    def homeless(x):
        return x + 1

    homeless.__code__ = homeless.__code__.replace(co_filename="<nowhere>")
    with pytest.raises(RuntimeError):
        numba.njit(cache=True)(homeless)
    assert compiled(homeless)(1) == 2
