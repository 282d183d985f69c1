"""A loopback server that answers as SGS, Ipeadata, SIDRA and Focus do, with made-up numbers."""

import datetime
import json
import re
import tempfile
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
import pandas as pd

FIRST_DAY, LAST_DAY = "2005-01-01", "2024-12-31"
SGS_SPACING = {"433": "MS", "4189": "MS", "3698": "MS", "22109": "QS", "1": "B"}
WANDERING = {"24364": 100.0, "4390": 1.0}
IPEADATA_CODES = ("BM12_TJOVER12", "BM12_ERC12")
SIDRA_CATEGORIES = {"90707": "PIB a preços de mercado", "93404": "Despesa de consumo das famílias"}

PAGE = '<?xml version="1.0" encoding="pt-br"?><html><body>Requisição inválida</body></html>'
NEEDS_RANGE = {"error": "A janela máxima é de 10 anos", "message": "Informe dataInicial", "syntax": "..."}
NO_DATA = {"erro": {"statusCode": 404, "detail": "Value(s) not found"}}


def made_up(day):
    return round(1 + day.toordinal() * 37 % 101 / 100, 2)


def sgs_records(days):
    return [{"data": f"{day:%d/%m/%Y}", "valor": str(made_up(day))} for day in days]


def ipeadata_document(code, values):
    records = [
        {
            "SERCODIGO": code,
            "VALDATA": f"{day:%Y-%m-%d}T00:00:00-0{2 if day.month < 3 else 3}:00",
            "VALVALOR": value,
            "NIVNOME": "",
            "TERCODIGO": "",
        }
        for day, value in values.items()
    ]
    return {"@odata.context": "metadata", "value": records}


def sidra_rows(values, period="Trimestre"):
    """`values` maps (category, period code) to the text of a value."""
    labels = {"D1": "Brasil", "D2": "Variável", "D3": period, "D4": "Setores e subsetores"}
    rows = [{"V": "Valor"}]
    for key, label in labels.items():
        rows[0] |= {f"{key}C": f"{label} (Código)", f"{key}N": label}
    for (category, date), value in values.items():
        number = int(date[4:])
        month = "janeiro fevereiro março abril".split()[number - 1]  # noqa: SIM905
        name = f"{number}º trimestre {date[:4]}" if period == "Trimestre" else f"{month} {date[:4]}"
        row = {"V": value, "D1C": "1", "D1N": "Brasil", "D2C": "584", "D2N": "Índice de volume"}
        rows.append(row | {"D3C": date, "D3N": name, "D4C": category, "D4N": SIDRA_CATEGORIES[category]})
    return rows


def _sgs(code, query):
    if code in WANDERING:
        days = pd.date_range(FIRST_DAY, LAST_DAY, freq="MS")
        values = WANDERING[code] * np.exp(np.random.default_rng(int(code)).normal(0, 0.02, len(days)).cumsum())
        return 200, [record | {"valor": f"{value:.2f}"} for record, value in zip(sgs_records(days), values)]
    if code not in SGS_SPACING:
        return 200, PAGE
    if SGS_SPACING[code] != "B":
        return 200, sgs_records(pd.date_range(FIRST_DAY, LAST_DAY, freq=SGS_SPACING[code]))
    if "dataInicial" not in query:
        return 406, NEEDS_RANGE
    first, last = (datetime.datetime.strptime(query[key], "%d/%m/%Y") for key in ("dataInicial", "dataFinal"))
    if last > first + pd.DateOffset(years=10):
        return 406, NEEDS_RANGE
    days = pd.bdate_range(max(first, pd.Timestamp(FIRST_DAY)), min(last, pd.Timestamp(LAST_DAY)))
    return (200, sgs_records(days)) if len(days) else (404, NO_DATA)


def focus_rows(endpoint):
    days, row = pd.bdate_range("2023-01-02", LAST_DAY), {"Indicador": "IPCA", "IndicadorDetalhe": None}
    kinds = {
        "ExpectativasMercadoInflacao12Meses": lambda day: [{"Suavizada": own} for own in "SN"],
        "ExpectativaMercadoMensais": lambda day: [
            {"DataReferencia": f"{day + pd.DateOffset(months=k):%m/%Y}"} for k in range(3)
        ],
        "ExpectativasMercadoAnuais": lambda day: [{"DataReferencia": str(day.year + k)} for k in range(2)],
    }
    return [
        row
        | key
        | {"Data": f"{day:%Y-%m-%d}", "baseCalculo": base, "Mediana": made_up(day) + place + 10 * base, "Media": 0.5}
        for day in days
        for place, key in enumerate(kinds.get(endpoint, lambda day: [])(day))
        for base in (0, 1)
    ]


def _focus(rows, query):
    """It sends at most 400 rows, whatever is asked."""
    for field, sign, value in re.findall(r"(\w+) (eq|ge) '?([^']*?)'?(?: and |$)", query["$filter"]):
        rows = [row for row in rows if (str(row[field]) == value if sign == "eq" else row[field] >= value)]
    rows = sorted(rows, key=lambda row: [str(row[key]) for key in query["$orderby"].split(",")])
    page = rows[int(query["$skip"]) :][: min(int(query["$top"]), 400)]
    return 200, {"value": [{key: row[key] for key in query["$select"].split(",")} for row in page]}


def _usual_reply(target, known):
    """`known` has series that replace the made-up ones: by SGS code, SIDRA table or Focus endpoint."""
    url = urlsplit(target)
    path = unquote(url.path)
    if found := re.fullmatch(r"/olinda/servico/Expectativas/versao/v1/odata/(\w+)", path):
        assert "+" not in url.query
        return _focus(known.get(found[1]) or focus_rows(found[1]), dict(parse_qsl(url.query)))
    if (found := re.search(r"(?:bcdata\.sgs\.|/values/t/)(\d+)/", path)) and found[1] in known:
        return 200, [
            {"data": f"{date.start_time:%d/%m/%Y}", "valor": str(x)} for date, x in known[found[1]].items()
        ] if "sgs" in path else known[found[1]]
    if found := re.fullmatch(r"/dados/serie/bcdata\.sgs\.(\d+)/dados", path):
        return _sgs(found[1], dict(parse_qsl(url.query)))
    if found := re.fullmatch(r"/api/odata4/ValoresSerie\(SERCODIGO='(\w+)'\)", path):
        days = pd.date_range(FIRST_DAY, LAST_DAY, freq="MS") if found[1] in IPEADATA_CODES else []
        return 200, ipeadata_document(found[1], {day: made_up(day) for day in days})
    if found := re.fullmatch(r"/values/t/1621/n1/all/v/584/p/all/c11255/([\d,]+)", path):
        days = pd.date_range(FIRST_DAY, LAST_DAY, freq="QS")
        cells = [(category, day) for category in found[1].split(",") for day in days]
        return 200, sidra_rows({(c, f"{day.year}0{day.quarter}"): str(made_up(day)) for c, day in cells})
    return (400, "Tabela inválida") if path.startswith("/values/t/") else (404, "<html>Not found</html>")


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        reply = self.server.script.pop(0) if self.server.script else _usual_reply(self.path, self.server.known)
        if callable(reply):
            reply(self)
            return
        status, body, *extra = reply
        if not isinstance(body, bytes):
            body = (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | dict(*extra)).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


class FakeServices(ThreadingHTTPServer):
    """Each item of `script` replaces a reply: (status, body[, headers]), or a function of the handler."""

    def __init__(self, cache):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.requests = []
        self.script = []
        self.known = {}
        url = f"http://127.0.0.1:{self.server_port}"
        self.environment = {
            **{f"BRMACRO_{service}_URL": url for service in ("SGS", "IPEADATA", "SIDRA", "FOCUS")},
            "BRMACRO_CACHE": cache,
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
            # Last, so that it is lifted only once every address is local.
            "BRMACRO_OFFLINE": "0",
        }


@contextmanager
def running():
    with tempfile.TemporaryDirectory() as cache, FakeServices(cache) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.005,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()


@contextmanager
def serving():
    """The environment variables that send downloads to a fresh server and an empty cache."""
    with running() as server:
        yield server.environment


@contextmanager
def patched_in(monkeypatch):
    """A server that this process downloads from. Pauses between attempts go to its `pauses` unslept."""
    with running() as server, monkeypatch.context() as patch:
        for name, value in server.environment.items():
            patch.setenv(name, value)
        server.pauses = []
        patch.setattr("brmacro.data.services.transport.sleep", server.pauses.append)
        yield server
