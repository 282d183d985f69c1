"""The words, in Portuguese and English, by which headers and labels give away their role."""

from __future__ import annotations

import re

from ..columns import fold
from .grid import shown

_MONTH_NAMES = (
    "janeiro january enero",
    "fevereiro february febrero",
    "março marco march marzo",
    "abril april",
    "maio may mayo",
    "junho june junio",
    "julho july julio",
    "agosto august",
    "setembro september sept septiembre",
    "outubro october octubre",
    "novembro november noviembre",
    "dezembro december diciembre",
)
MONTHS = {
    form: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split() for form in (name, name[:3])
}

# Patterns of a whole cell, for `Grid.matches`.
MONTH_NAME = rf"(?i:(?:[a-z]{{3}}[-/]){{0,2}}(?:{'|'.join(MONTHS)})\.?|(?:m|m[eê]s|month)[ _.-]?(?:0?[1-9]|1[0-2]))"
_QUARTER_NAME = (
    r"(?i:(?:t|q|tri|trim|trimestre|qtr|quarter)\.?[ _-]?0?[1-4]|"
    r"[1-4]\.?[ºª°o]? ?(?:t|q|tri|trim|trimestre)\.?|(?:iv|i{1,3})(?: tri\w*\.?)?)"
)
PART_NAME = f"{MONTH_NAME}|{_QUARTER_NAME}"

YEAR = re.compile(r"anos?|years?|yr|exercicio")
QUARTER = re.compile(r"(trimestres?|trim|tri|quarters?|qtr)\b(?! movel).*")
MONTH = re.compile(r"(mes|meses|months?)\b.*")
DAY = re.compile(r"(dias?|days?)( (mes|month))?")
HALF_YEAR = re.compile(r"(semestres?|semester|half)\b.*")
DATE = re.compile(
    r"(data|datas|dates?|dt|dia|day|periodo|period|time|tempo|fecha|mes|month|ano|year|trimestre|quarter|"
    r"semestre|semana|week)( .{0,30})?|.{0,20} date|valdata|datetime|timestamp|anomes|yyyymm|aaaamm|"
    r"competencia|referencia|anos|meses|trim|tri|qtr|yr|exercicio"
)
VALUE = re.compile(r"valor|valores|values?|valvalor|v|obs value|")
KEY = re.compile(r"(series?|variavel|variable|indicador|indicator|nome|name|ticker|symbol|item)\b.*|sercodigo|key")
CODE = re.compile(r"(cod|codigo|code|id)\b.*|.* (codigo|code|id)|sercodigo|tercodigo")
# Columns that describe a value without telling its series from another.
ASIDE = re.compile(
    r"(unidades?|units?|nivel|nivnome|fontes?|sources?|notas?|notes?|obs|observacao|observacoes|status|flags?|"
    r"comentarios?|comments?|footnotes?|frequencia|frequency|periodicidade)\b.*"
)
SUMMARY = re.compile(
    r"(total|totais|totals|subtotal|grand total|soma|sum|media|mediana|mean|average|median|acumulad[oa]|acum|"
    r"min|minimo|minimum|max|maximo|maximum|desvio|std|contagem|count)\b.*"
)


def says(words: re.Pattern[str], text: str) -> bool:
    """Whether `text` is one of `words`, whatever its case, accents and punctuation."""
    return words.fullmatch(" ".join(re.findall(r"[^\W_]+", fold(text[:200])))) is not None


def undated_cause(label: str) -> str:
    if not label:
        return "the date is missing, yet the row has numbers. Add the date, or remove the row."
    return f"{shown(label)} is not a date, yet its row has numbers. Correct it, or remove the row."
