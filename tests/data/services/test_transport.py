import gzip
import threading

import pytest

from brmacro.data import BrmacroError
from brmacro.data.services import transport
from brmacro.data.services.download import download


def test_pauses_grow_until_the_server_recovers(server):
    hang_up = lambda handler: None  # noqa: E731
    cut_short = (200, "[", {"Content-Length": 99})
    server.script = [(504, "<html>"), hang_up, cut_short]
    assert len(download("sgs:433")["sgs:433"]) == 240
    assert server.pauses == [0.5, 1, 2]


def test_retry_after_is_obeyed_within_a_limit(server):
    server.script = [(429, "", {"Retry-After": seconds}) for seconds in ("7", "86400", "soon", "1")]
    with pytest.raises(BrmacroError, match=r"4 attempts failed.*status 429"):
        download("sgs:433")
    assert server.pauses == [7, 30, 2]


def test_a_silent_server_times_out(server, monkeypatch):
    monkeypatch.setenv("BRMACRO_TIMEOUT", "0.02")
    released = threading.Event()
    server.script = [lambda handler: released.wait(10)] * 4
    with pytest.raises(BrmacroError, match="did not answer in time"):
        download("sgs:433")
    released.set()


def test_a_reply_has_a_deadline(server, monkeypatch):
    monkeypatch.setattr(transport, "TIMEOUTS_PER_REPLY", 0)
    with pytest.raises(BrmacroError, match="too slowly"):
        download("sgs:433")


def test_the_limit_of_size_applies_after_unpacking(server, monkeypatch):
    monkeypatch.setattr(transport, "MOST_BYTES", 10_000)
    server.script = [(200, gzip.compress(b" " * 20_000), {"Content-Encoding": "gzip"})]
    with pytest.raises(BrmacroError, match="limit of 10,000 bytes"):
        download("sgs:433")


def test_redirects_are_followed_only_within_the_site(server):
    path = "/dados/serie/bcdata.sgs.433/dados"
    server.script = [(301, "", {"Location": path})]
    assert len(download("sgs:7")["sgs:7"]) == 240
    # This same server, under another name.
    server.script = [(302, "", {"Location": f"http://localhost:{server.server_port}{path}"})]
    with pytest.raises(BrmacroError, match="another site, localhost"):
        download("sgs:8")
    server.script = [(302, "", {"Location": path})] * 9
    with pytest.raises(BrmacroError, match="more than 5 times"):
        download("sgs:9")


def test_a_failed_handshake_is_named(server, monkeypatch):
    monkeypatch.setattr(server, "finish_request", lambda connection, _: answer_in_plain_text(connection))
    monkeypatch.setenv("BRMACRO_SIDRA_URL", f"https://127.0.0.1:{server.server_port}")
    with pytest.raises(BrmacroError, match="TLS"):
        download("sidra:t/1")


def answer_in_plain_text(connection):
    connection.recv(65536)
    connection.sendall(b"HTTP/1.0 400 Bad request\r\n\r\n")


@pytest.mark.parametrize(
    ("variable", "value"),
    [("BRMACRO_OFFLINE", "1"), ("BRMACRO_TIMEOUT", "nan"), ("BRMACRO_SGS_URL", "no address")],
)
def test_settings_that_stop_a_request_are_named(server, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(BrmacroError, match=variable):
        download("sgs:433")
    assert not server.requests
