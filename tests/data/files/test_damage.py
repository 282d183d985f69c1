"""Whatever happens to a file, the reader gives well-formed series or a BrmacroError."""

import json
import random

import numpy as np
import pandas as pd
import pytest

from brmacro.errors import BrmacroError

SAMPLES = [
    "date,a,b\n1994-11,1.5,2\n1994-12,,3\n1995-01,2.5,4\n",
    'Título\n"Data";"1 - a";"2 - b"\n30/11/94;1.234,5;-\n31/12/94;2,5;3\n\nFonte;x;y\n',
    "Ano;Mês;serie;valor\n1994;12;a;1\n;12;b;2\n1995;1;a;3\n;1;b;4\n",
    "Data;a;;Data;b\n1994.09;1;;1994 T3;2\n1994.1;3;;1994 T4;4\nData;c\n1994.11;5\n",
    "Ano\tT1\tT2\tT3\tT4\n1994\t1\t2\t3\t4\n1995\t5\t6\t7\t8\n",
    "Tabela 1 - x\nVariável - y\nUF;Ano x Setor\nUF;2001;;2002;\nUF;a;b;a;b\nAcre;1;-;X;4\nFonte: IBGE\n",
    json.dumps([{"V": "Valor", "D1C": "Mês (Código)"}, {"V": "1", "D1C": "200111"}, {"V": "-", "D1C": "200112"}]),
    json.dumps({"a": {"1994-01": 1, "1994-02": None}, "b": {"1994-01": 2}}),
    "<table><tr><td rowspan=2>Data<td colspan=2>x<tr><td>a<td>b<tr><td>1994<td>1<td>2<tr><td>1995<td>3<td>4</table>",
]
PIECES = [*'\n\r;,\t"-./ 09[]{}:<é\0', "", "1994", "Data", "jan", "1e999", "9999-12-31", "null", "\n\n"]


def damaged(content, chance):
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice([0, 0, 1, 1, 3, 10, 1000])
        other = chance.randrange(len(content) + 1)
        piece = chance.choice([chance.choice(PIECES).encode()] * 4 + [content[other : other + 20], chance.randbytes(1)])
        content = content[:start] + piece + content[end:]
    return content


def check(read, content):
    try:
        series = read.series(content)
    except BrmacroError as error:
        assert read.path.name in str(error)
        return
    assert series
    for values in series.values():
        assert values.dtype == float and not np.isinf(values).any()
        assert values.index.name == "date" and (np.diff(values.index.asi8) == 1).all()


@pytest.mark.parametrize("number", range(len(SAMPLES)))
def test_damaged_text(read, number):
    chance = random.Random(number)
    assert read(SAMPLES[number])
    for _ in range(25):
        check(read, damaged(SAMPLES[number].encode(), chance))


def test_damaged_binary(read):
    chance = random.Random(0)
    frame = pd.DataFrame({"date": ["1994", "1995"], "a": [1.5, 2]})
    for content in (frame.to_parquet(), read.workbook({"A": [list(frame), *frame.to_numpy().tolist()]})):
        for _ in range(15):
            changed = bytearray(content)
            changed[chance.randrange(len(content))] = chance.randrange(256)
            check(read, bytes(changed))
