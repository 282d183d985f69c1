import subprocess
import sys

import pytest
from fake_services import patched_in

from brmacro.data import BrmacroError, Notice, load_series
from brmacro.data.sources import read_sources

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "months.csv").write_text("date,rate,stock\n1994-01,10,1\n1994-02,10,2\n1994-03,10,3\n")
    (tmp_path / "quarters.csv").write_text("date,gdp\n1993Q4,7\n1994Q1,8\n")
    (tmp_path / "other.csv").write_text("date,rate,stock\n1994-01,10,4\n1994-02,10,5\n1994-03,10,6\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_files_panels_and_services_keep_their_frequencies(folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    with patched_in(monkeypatch):
        series = read_sources(["months.csv", "brazil-quarterly", "sgs:433", "gdp"], folder=folder)
    frequencies = [series[name].index.freqstr for name in ("rate", "pib", "sgs:433", "gdp")]
    assert frequencies == ["M", "Q-DEC", "M", "Q-DEC"]


def test_a_shared_name_is_qualified_unless_the_values_agree(folder):
    with pytest.warns(Notice, match="Several sources have a series 'stock'"):
        panel = load_series("months.csv", "other.csv")
    assert panel.iloc[0].to_dict() == {"rate": 10, "stock (months.csv)": 1, "stock (other.csv)": 4}


@pytest.mark.parametrize("options", [{}, {"convert_to": "quarterly"}, {"how": {"rate": "compound"}}])
def test_a_conversion_is_never_guessed(folder, options):
    with pytest.raises(BrmacroError, match=r"these are monthly: .*'stock'.*--how mean"):
        load_series("months.csv", "quarters.csv", **options)


def test_each_series_is_converted_as_told(folder):
    panel = load_series("months.csv", "quarters.csv", how={"rate": "compound", "stock": "last"})
    assert panel.loc["1994Q1"].tolist() == pytest.approx([33.1, 3, 8])
    assert load_series("months.csv", convert_to="quarterly", how="sum").to_numpy().tolist() == [[30, 6]]


def test_a_file_comes_before_a_catalogue_name(folder):
    (folder / "months.csv").rename("ipca")
    assert list(load_series("ipca")) == ["rate", "stock"]


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ([], "No data were named"),
        (["brazil-montly"], "Did you mean 'brazil-monthly'"),
        (["433"], "like sgs:433"),
        (["absent.csv"], "absent.csv"),
        ([["months.csv"]], "not a list"),
    ],
)
def test_faults_are_explained(folder, sources, message):
    with pytest.raises(BrmacroError, match=message):
        load_series(*sources)


def test_importing_loads_no_heavy_library():
    check = "import sys, brmacro.data; sys.exit(len({'httpx', 'scipy', 'statsmodels'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
