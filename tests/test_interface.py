"""The first promise. stored/interface.txt is what was released, and stored/interface-additions.txt what came since.

A line may gain an optional argument at its end. None may go, or change otherwise.
"""

import inspect
import subprocess
import sys
from pathlib import Path

import interface
import pytest

import brmacro
from brmacro import bvar, estimation

STORED = Path(__file__).parent / "stored"


def extends(new, old):
    """Whether a signature is an old one with more optional arguments."""
    return old.endswith(")") and new.startswith(old[:-1] + ", ") and all("=" in a for a in new[len(old) :].split(", "))


def test_the_public_names_are_those_that_were_released_or_added_on_purpose():
    listed = [line for path in STORED.glob("interface*.txt") for line in path.read_text(encoding="utf-8").splitlines()]
    current = [line for line in listed if not any(extends(other, line) for other in listed)]
    assert sorted(interface.lines()) == sorted(current)


def test_the_first_releases_names_are_the_same_classes():
    assert bvar.Signs is bvar.SignRestrictions
    assert estimation.Responses is estimation.ImpulseResponses
    assert estimation.VarianceShares is estimation.VarianceDecomposition
    assert estimation.History is estimation.HistoricalDecomposition


def test_importing_the_package_loads_no_library():
    code = "import sys, brmacro; print(brmacro.__version__, *{'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert f'version = "{said.strip()}"' in (STORED.parents[1] / "pyproject.toml").read_text(encoding="utf-8")


def test_the_package_offers_its_main_names():
    assert set(brmacro.__all__) < set(dir(brmacro))
    assert brmacro.MinnesotaVAR is bvar.MinnesotaVAR and brmacro.estimation is estimation
    assert all(getattr(brmacro, name).__doc__ for name in brmacro.__all__)
    with pytest.raises(AttributeError, match="no attribute 'MinesotaVAR'"):
        brmacro.MinesotaVAR  # noqa: B018


@pytest.mark.parametrize("kind", [bvar.MinnesotaVAR, bvar.InterventionVAR, bvar.SignRestrictions, bvar.Scenario])
def test_signatures_and_completion_show_the_fields(kind):
    assert list(inspect.signature(kind).parameters) == list(kind.model_fields)
    assert list(inspect.signature(kind.__init__).parameters)[1:] == list(kind.model_fields)


def test_completion_leaves_out_the_names_of_pydantic():
    offered = {name for name in dir(bvar.OLSVAR()) if not name.startswith("_")}
    assert offered == {"fit", "from_table", "to_table", *bvar.OLSVAR.model_fields}
