import ast
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from source import ROOT, imports, package_files, trees

from brmacro.estimation.runtime.compiled import compiled, kernel_files

AR = """
var y; varexo e; parameters rho; rho = 0.5;
model(linear); y = rho*y(-1) + e; end;
shocks; var e; stderr 1; end; varobs y;
"""
LIKELIHOOD = """
import pandas as pd, brmacro
print(brmacro.__version__, brmacro.dsge.read_model("ar.mod").log_likelihood(pd.DataFrame({"y": [0.0] * 10})))
"""
LOG_LIKELIHOOD = -5 * math.log(2 * math.pi) + math.log(1 - 0.5**2) / 2


def python(*arguments, folder, **settings):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | settings
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_kernels_run_where_no_cache_can_be_written():
    def homeless(x):
        return x + 1

    homeless.__code__ = homeless.__code__.replace(co_filename="<nowhere>")
    with pytest.raises(RuntimeError):
        numba.njit(cache=True)(homeless)
    assert compiled(homeless)(1) == 2


@pytest.mark.slow
def test_the_digest_covers_all_that_kernels_use():
    """A constant or a helper from any other file would be frozen into the cache, unseen by the digest."""
    covered, outside = {path.relative_to(ROOT) for path in kernel_files()}, []
    count = 0
    for path, tree in trees().items():
        homes = {name: target for target, name in imports(path, tree)}
        for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
            if {"compiled", "inlined", "pasted"} & set(map(ast.unparse, function.decorator_list)):
                names = {node.id for line in function.body for node in ast.walk(line) if isinstance(node, ast.Name)}
                outside += [(path, name) for name in names if homes.get(name, path) not in covered]
                count += 1
    assert count > 50 and outside == []


@pytest.mark.slow
def test_the_package_works_with_the_compiler_off(tmp_path):
    (tmp_path / "ar.mod").write_text(AR, encoding="utf-8")
    code = "import brmacro.bvar, brmacro.sfc, brmacro.report.var.writing, brmacro.cli.main" + LIKELIHOOD
    said = python("-c", code, folder=tmp_path, NUMBA_DISABLE_JIT="1").stdout
    assert float(said.split()[1]) == pytest.approx(LOG_LIKELIHOOD)


@pytest.mark.slow
def test_an_upgrade_never_serves_old_kernels(tmp_path):
    """The next version changes only a kernel that another file's kernel calls. numba alone would miss that."""
    source, site = tmp_path / "source", tmp_path / "site"
    for path in [*package_files(), *map(Path, ("pyproject.toml", "README.md", "LICENSE", "LICENSE-DATA.md"))]:
        (source / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, source / path)
    (tmp_path / "ar.mod").write_text(AR, encoding="utf-8")
    # The cache lies outside the install, as for one that its user cannot write to, so pip cannot clear it.
    settings = {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def install():
        options = ["--upgrade", "--no-deps", "--no-build-isolation", "--no-index", "--no-compile", "--target", site]
        python("-m", "pip", "install", *options, source, folder=tmp_path)
        for path in site.rglob("*.py"):  # as installers that keep a wheel's fixed dates leave them
            os.utime(path, (1e9, 1e9))

    def edit(name, old, new):
        text = (source / name).read_text(encoding="utf-8")
        assert text.count(old) == 1
        (source / name).write_text(text.replace(old, new), encoding="utf-8")

    def run():
        done = python("-c", LIKELIHOOD, folder=tmp_path, **settings)
        version, value = done.stdout.split()
        return version, pytest.approx(float(value)), "Compiling" in done.stderr

    install()
    version, *first = run()
    assert first == [LOG_LIKELIHOOD, True]
    assert run() == (version, LOG_LIKELIHOOD, False)
    kept = len(list((tmp_path / "cache").rglob("*.nbi")))

    edit("estimation/statespace/multivariate.py", "2 * math.pi * ", "")
    edit("pyproject.toml", f'version = "{version}"', 'version = "99"')
    install()
    assert run() == ("99", LOG_LIKELIHOOD + 5 * math.log(2 * math.pi), True)
    assert len(list((tmp_path / "cache").rglob("*.nbi"))) == kept
