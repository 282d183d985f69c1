import datetime

import pytest
from fake_services import patched_in


@pytest.fixture
def server(monkeypatch):
    with patched_in(monkeypatch) as server:
        yield server


@pytest.fixture(autouse=True)
def set_clock(monkeypatch):
    def set_clock(time):
        moment = datetime.datetime.fromisoformat(time).replace(tzinfo=datetime.UTC)
        monkeypatch.setattr("brmacro.data.services.download.now", lambda: moment)

    set_clock("2025-01-15T12:00")
    return set_clock
