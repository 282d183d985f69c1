import json
from pathlib import Path

import pandas as pd
import pytest
from fake_services import NEEDS_RANGE, PAGE, sgs_records

from brmacro.data import BrmacroError, Notice
from brmacro.data.services.download import download
from brmacro.errors import collect_notices

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")


def files(server):
    return {path: path.read_bytes() for path in Path(server.environment["BRMACRO_CACHE"]).iterdir()}


def test_a_fresh_copy_spares_the_request_under_any_spelling(server, set_clock):
    assert download("sgs:433")["sgs:433"].equals(download("ipca")["ipca"])
    assert len(server.requests) == 1
    download("ipca", refresh=True)
    set_clock("2025-01-16T01:00")
    download("ipca")
    assert len(server.requests) == 3


def test_offline_the_copy_is_served_with_its_age(server, set_clock, monkeypatch):
    online = download("ipca")["ipca"]
    set_clock("2025-02-24T13:00")
    monkeypatch.setenv("BRMACRO_OFFLINE", "1")
    with pytest.warns(Notice, match="of 2025-01-15, 40 days old"):
        assert download("ipca")["ipca"].equals(online)
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    "reply", [(504, ""), (200, PAGE), (200, []), (200, [{"data": "never", "valor": "1"}])], ids=str
)
def test_a_failed_download_leaves_the_copy_and_falls_back_on_it(server, set_clock, reply):
    download("ipca")
    before = files(server)
    set_clock("2025-01-16T13:00")
    server.script = [reply] * 8
    with pytest.warns(Notice, match="1 day old. The download failed"):
        assert len(download("ipca")["ipca"]) == 240
    with pytest.raises(BrmacroError):
        download("ipca", refresh=True)
    assert files(server) == before


def test_a_failure_midway_through_the_ranges_keeps_nothing(server):
    server.script = [(406, NEEDS_RANGE), (200, sgs_records(pd.bdate_range("2010", periods=9))), (400, "no")]
    with pytest.raises(BrmacroError):
        download("sgs:1", first_year=2010)
    assert not files(server)


def test_an_interrupted_write_leaves_the_copy(server, monkeypatch):
    download("ipca")
    before = files(server)

    def interrupt(descriptor):
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupt)
    server.script = [(200, sgs_records(pd.date_range("2024", periods=3, freq="MS")))]
    with pytest.raises(KeyboardInterrupt):
        download("ipca", refresh=True)
    assert files(server) == before


def test_a_month_that_was_partial_stays_out_after_it_ends(server, set_clock, monkeypatch):
    server.script = [(200, sgs_records(pd.date_range("2024-11", periods=3, freq="MS")))]
    download("sgs:4390")
    set_clock("2025-06-01T12:00")
    monkeypatch.setenv("BRMACRO_OFFLINE", "1")
    assert str(download("sgs:4390")["sgs:4390"].index[-1]) == "2024-12"


def test_a_daily_copy_only_ever_grows(server, monkeypatch):
    def first_year(asked, **options):
        return download("sgs:1", asked, **options)["sgs:1"].index[0].year

    assert [first_year(2024), first_year(2023), first_year(2024, refresh=True)] == [2024, 2023, 2023]
    monkeypatch.setenv("BRMACRO_OFFLINE", "1")
    with pytest.raises(BrmacroError, match="BRMACRO_OFFLINE"):
        first_year(None)


@pytest.mark.parametrize("damage", [b"", b"\xff", b"[]", {"format": 2}, {"document": 7}, {"time": None}])
def test_an_unusable_copy_is_downloaded_again(server, damage):
    download("ipca")
    ((path, content),) = files(server).items()
    path.write_bytes(damage if isinstance(damage, bytes) else json.dumps(json.loads(content) | damage).encode())
    with collect_notices() as notices:
        assert len(download("ipca")["ipca"]) == 240
    assert "was ignored" in notices[0].en and files(server) == {path: content}


def test_the_first_format_stays_readable(tmp_path, monkeypatch):
    monkeypatch.setenv("BRMACRO_CACHE", str(tmp_path))
    monkeypatch.setenv("BRMACRO_OFFLINE", "1")
    (tmp_path / "sgs-433-aaf0d2f2ceb7e30c.json").write_text(
        '{"format": 1, "code": "sgs:433", "time": "2025-01-02T10:00:00+00:00", "host": "127.0.0.1", '
        '"first_year": null, "document": [{"data": "01/11/2024", "valor": "0.5"}, '
        '{"data": "01/12/2024", "valor": "0.25"}]}'
    )
    assert download("ipca")["ipca"].tolist() == [0.5, 0.25]


def test_a_cache_that_cannot_be_written_does_not_stop_a_download(server, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BRMACRO_CACHE", str(tmp_path / "file"))
    with pytest.warns(Notice, match="could not be kept"):
        assert len(download("ipca")["ipca"]) == 240
