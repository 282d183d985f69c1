import subprocess
import sys

from brmacro.bvar.kinds import MODELS
from brmacro.cli.early_checks import KINDS

SLIPS = {
    "fit brazil-monthly --vars ipcaa": "Did you mean 'ipca'",
    "fit brazil-monthly --model minesota": "Did you mean 'minnesota'",
    "compare brazil-monthly --break 2020-13": "The break '2020-13' is not a date",
    "compare brazil-monthly --break 2020-03 --start 201": "The start '201' is not a date",
    "run fuel-price": "Did you mean 'fuel-prices'",
    "run study.toml": "Did you mean 'selic'",
}
CODE = """
import sys
from brmacro.cli.main import main
for arguments in sys.argv[1:]:
    try:
        main([*arguments.split(), "--workers", "1"])
    except SystemExit as stop:
        assert stop.code == 2
print(*{"numba", "matplotlib", "scipy", "xarray"} & set(sys.modules), end="")
"""


def test_every_kind_is_known():
    assert list(KINDS) == list(MODELS)


def test_a_slip_is_told_before_the_models_are_imported(tmp_path):
    (tmp_path / "study.toml").write_text(
        'data.source = "brazil-monthly"\nvariables.i = "2 * selicc"\nmodels.m.kind = "ols"'
    )
    run = subprocess.run([sys.executable, "-c", CODE, *SLIPS], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert run.stdout == ""
    assert [message in line for message, line in zip(SLIPS.values(), run.stderr.splitlines(), strict=True)] == [
        True
    ] * 6
