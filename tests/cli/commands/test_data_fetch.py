import datetime

import pytest
from fake_services import made_up, patched_in

from brmacro.cli.commands.data_fetch import catalogue, fetch
from brmacro.data import BrmacroError, load_series
from brmacro.data.services import catalogue as entries
from brmacro.data.services.codes import parse_code

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")


@pytest.fixture
def server(monkeypatch):
    with patched_in(monkeypatch) as server:
        yield server


def test_series_are_joined_cut_and_printed(server, capsys):
    fetch(["sgs:433", "ipeadata:BM12_ERC12"], "2020-11", "2020")
    values = {month: made_up(datetime.date(2020, month, 1)) for month in (11, 12)}
    rows = [f"2020-{month},{value},{value}" for month, value in values.items()]
    assert capsys.readouterr().out.splitlines() == ["date,sgs:433,ipeadata:BM12_ERC12", *rows]


def test_a_daily_series_is_asked_for_from_the_start_and_prints_its_days(server, capsys):
    fetch(["sgs:1"], "2024-01-05", "2024-01-08")
    assert [row[:10] for row in capsys.readouterr().out.splitlines()[1:]] == ["2024-01-05", "2024-01-08"]
    assert "dataInicial=01/01/2024" in server.requests[1]


def test_the_written_file_reads_back_equal(server, tmp_path, capsys):
    fetch(["ipca", "gdp"], out=tmp_path / "new", how=["ipca=compound"])
    assert load_series(tmp_path / "new" / "series.csv").equals(load_series("ipca", "gdp", how="compound"))
    assert capsys.readouterr().out == ""


def test_a_failure_leaves_the_earlier_file(server, tmp_path):
    (tmp_path / "series.csv").write_text("earlier")
    with pytest.raises(BrmacroError):
        fetch(["sgs:433", "sgs:99"], out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"codes": ["sgs:433", "selik"]}, "Did you mean 'selic'"),
        ({"codes": ["ipca"], "start": "July"}, "not a date"),
        ({"codes": ["ipca"], "start": "2020", "end": "2019Q4"}, "before the start"),
        ({"codes": ["ipca"], "how": ["mean", "sum"]}, "once for all"),
        ({"codes": ["ipca"], "how": ["maen"]}, "Did you mean 'mean'"),
        ({"codes": ["ipca"], "convert_to": "quartely"}, "Did you mean 'quarterly'"),
    ],
)
def test_a_mistyped_request_is_refused_before_any_download(server, arguments, message):
    with pytest.raises(BrmacroError, match=message):
        fetch(**arguments)
    assert not server.requests


def test_dates_outside_the_data_are_explained(server):
    with pytest.raises(BrmacroError, match="run from 2005-01 to 2024-12"):
        fetch(["ipca"], end="1990")


def test_the_catalogue_is_searched_without_case_or_accents_and_marks_doubts(capsys):
    catalogue("POUPANCA")
    verified, unverified = capsys.readouterr().out.splitlines()
    assert "sgs:1835" in verified and "UNVERIFIED" not in verified
    assert "BM12_DEPOU12" in unverified and unverified.endswith("UNVERIFIED")
    with pytest.raises(BrmacroError, match="Nothing in the catalogue"):
        catalogue("[bold]")


def test_catalogue_codes_are_well_formed_and_distinct():
    listed = entries.catalogue().values()
    codes = {parse_code(entry.code) for entry in listed}
    assert len(codes) == len(listed)
    assert {parse_code(entry.twin) for entry in listed if entry.twin} <= codes
