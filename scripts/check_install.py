"""Installs brmacro as users would, in a new environment outside the checkout, and runs the demo and a short DSGE.

    python3.13 scripts/check_install.py wheel     # or git; both take the last commit
    python3.11 scripts/check_install.py lowest    # a wheel, with every dependency at its declared lower bound

The commands run in a folder with spaces and accents, under an ASCII locale, with no `fork`. The package is also
imported with numba's compiler off.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
NO_FORK = "import os; os.__dict__.pop('fork', None)\n"
MODEL = """
var y; varexo e; parameters rho; rho = 0.7;
model(linear); y = rho*y(-1) + e; end;
shocks; var e; stderr 1; end; varobs y;
estimated_params; rho, beta_pdf, 0.5, 0.2; end;
"""
LIBRARY = f"""
import arviz, nutpie, pymc
from brmacro import bvar, dsge

assert len(arviz.summary(bvar.load_fit("demo/full_break.nc").to_arviz(), var_names=["covariance"], kind="stats"))
open("ar.mod", "w", encoding="utf-8").write({MODEL!r})
model = dsge.read_model("ar.mod")
data = model.solve().simulate(200)
own = nutpie.sample(nutpie.compile_pymc_model(model.to_pymc(data)), chains=1, seed=0, progress_bar=False)
for fit in (model.fit(data, chains=2), model.fit(data, sampler="smc", draws=300, chains=2)):
    assert abs(fit.parameters["mean"]["rho"] - own["posterior"]["rho"].mean()) < 0.02
print("PyMC", pymc.__version__, "and ArviZ", arviz.__version__)
"""


def run(*command: object, folder: Path, settings: dict[str, str] | None = None) -> str:
    done = subprocess.run(list(map(str, command)), cwd=folder, env=os.environ | (settings or {}), capture_output=True)
    said = (done.stdout + done.stderr).decode(errors="replace")
    if done.returncode:
        sys.exit(f"{command} failed:\n{said}")
    return said


def install(source: str, folder: Path) -> Path:
    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip, package = [scripts / "python", "-m", "pip"], f"git+{ROOT.as_uri()}"
    if source != "git":
        run("git", "clone", "--quiet", ROOT, "clone", folder=folder)
        run(*pip, "wheel", "--no-deps", "./clone", folder=folder)
        package = str(next(folder.glob("*.whl")))
    run(*pip, "install", package, *(lower_bounds() if source == "lowest" else []), folder=folder)
    return scripts


def lower_bounds() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def check(scripts: Path, folder: Path) -> None:
    (folder / "sitecustomize.py").write_text(NO_FORK, encoding="utf-8")
    settings = ASCII | {"BRMACRO_OFFLINE": "1", "BRMACRO_CACHE": str(folder / "cache"), "PYTHONPATH": str(folder)}
    (work := folder / "Política monetária").mkdir()
    commands = {
        "demo": "run fuel-prices --lang pt",
        "dsge": "dsge estimate santos-leon --draws 100 --warmup 100 --chains 2",
        "sfc": "sfc simulate benchmark",
    }
    for out, line in commands.items():
        command = [scripts / "brmacro", *line.split(), "--out", out]
        first, second = (run(*command, folder=work, settings=settings) for _ in range(2))
        compiling = "Compilando" if "--lang pt" in line else "Compiling"
        assert compiling in first and compiling not in second, first + second
        assert json.loads((work / out / "summary.json").read_bytes())["finding"]
    every_part = "import brmacro.bvar, brmacro.dsge, brmacro.sfc, brmacro.report.var.writing"
    run(scripts / "python", "-c", every_part, folder=work, settings=settings | {"NUMBA_DISABLE_JIT": "1"})
    print(run(scripts / "python", "-c", LIBRARY, folder=work, settings=settings).splitlines()[-1:])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", choices=["wheel", "git", "lowest"])
    source = parser.parse_args().source
    with tempfile.TemporaryDirectory() as scratch:
        check(install(source, Path(scratch)), Path(scratch))
    print(f"brmacro works ({source}) on Python {sys.version.split()[0]}.")
