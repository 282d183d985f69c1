"""Damaged inputs for every parser that we wrote. Each must end, in time and within memory, in a result or in our error.

Needs a Unix. A fault is saved in the current folder as fault-PARSER-SEED.
"""

import argparse
import contextlib
import json
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from brmacro import dsge, sfc
from brmacro.data import BrmacroError, Notice, derive_series, load_series
from brmacro.data.files.options import ReadOptions
from brmacro.data.files.reading import read_undated

MOST_SECONDS, MOST_BYTES = 20, 6 * 2**30
ROOT = Path(__file__).resolve().parents[1]
PANEL = load_series("brazil-monthly").iloc[:40, :3].set_axis(["a", "b", "c"], axis=1)
_PLAIN = PANEL[:14].to_csv()
_DAYS = PANEL[:14].set_axis(PANEL.index[:14].strftime("01/%m/%Y")).rename_axis("Data")
_RECORDS = [{"data": date, "valor": str(value)} for date, value in _DAYS["a"].items()]

TOKENS = [
    *("0", "-1", "1e308", "1e-320", "9" * 30, "9" * 5000, "0/0", "nan", "inf", "1.", ".5", "1,5", "1e", "٣", "²", "½"),
    *("", " ", "\n", "\r", "\t", "\0", "\ufeff", "\u2028", "é", "_", "`", "'", '"', "\\", "%", "#", "//", "/*", "*/"),
    *"()[]{}<>=+-*/^,;:|!&.$",
    *("(-1)", "(+1)", "(-999)", "[-1]", "[-999]", "(0)", "end;", "diff(", "log(", "roots(", "EXPECTATION(-1)(", "x"),
    *("@{", "\n@#if 1\n", "\n@#endif\n", "\n@#for i in 1:999\n", "\n@#endfor\n", "\n@#define v = [1, 2]\n", "@{v}"),
    *(
        "1994-07",
        "0001-01-01",
        "9999-12-31",
        "31/02/2000",
        "1994 T5",
        "jan/94",
        "199413",
        "<td colspan=999999>",
        "null",
    ),
]


def read_table(path):
    load_series(path)


def read_columns(path):
    read_undated(path, ["a", "b"], ReadOptions())


def read_as_told(path):
    for options in ({"header_row": 2}, {"date_column": "A"}, {"date_column": "A,B"}):
        with contextlib.suppress(BrmacroError):
            load_series(path, **options)
    load_series(path, first_date="1994-07")


def evaluate(path):
    derive_series(PANEL, {"x": path.read_bytes().decode(errors="replace")})


def solve(path):
    model = dsge.read_model(path)
    model.log_prior()
    solution = model.solve()
    solution.responses(2), solution.moments()
    if model.observables:
        model.log_likelihood(solution.simulate(5))


def simulate(path):
    model = sfc.read_model(path)
    model.simulate(6, shock=next(iter(model.experiments), None))
    model.steady_states(), model.stability_map(16, periods=5, workers=1)


def texts(*patterns):
    return [path.read_text("utf-8", "replace") for pattern in patterns for path in sorted(ROOT.glob(pattern))]


PARSERS = {
    "data": (
        read_table,
        [
            _PLAIN,
            "Título\n\n" + _DAYS.to_csv(sep=";", decimal=",") + "Fonte;BCB\n",
            PANEL[:9].T.to_csv(sep="\t"),
            PANEL[:6].stack().rename_axis(["date", "series"]).rename("value").to_csv(),
            _DAYS.reset_index().to_html(index=False),
            json.dumps(_RECORDS, indent=1),
        ],
    ),
    "published": (
        read_table,
        texts(*(f"tests/data/files/cases/*_[ab].{end}" for end in ("csv", "txt", "gdt", "json"))),
    ),
    "told": (read_as_told, [_PLAIN, PANEL[:9].to_csv(index=False, sep=";", decimal=","), "Title\n" + _PLAIN]),
    "undated": (read_columns, [PANEL[:9].to_csv(index=False), PANEL[:9].to_csv(index=False, sep=";", decimal=",")]),
    "expression": (
        evaluate,
        [
            "100 * log(a / lag(b, 2)) - diff(`c`, periods=12)^2",
            "hp_cycle(seasonal_adjust(a, how='additive'), 1600) + pulse('2004-01', until='2004-03')",
            "to_quarterly(deflate(a, rate_to_index(b), base='2004'), 'mean')",
            "splice(detrend(interpolate(b)), since(growth(a, 3), '2004-01'), how='difference')",
            "convert_rate(c, 'year', 'month')",
        ],
    ),
    "mod": (solve, texts("dsge/models/*.mod", "tests/stored/dsge-1/sampled.mod")),
    "sfc": (simulate, texts("sfc/models/benchmark.sfc", "sfc/models/conflict.sfc")),
}


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        parts = text.splitlines(keepends=True) if rng.random() < 0.25 else re.findall(r"\w+|\s+|.", text, re.DOTALL)
        parts = parts or [""]
        start, other = rng.randrange(len(parts)), rng.choice(parts)
        stop = start + rng.choice([0, 1, 1, 1, 3, 40])
        repeated = rng.choice([other, rng.choice(TOKENS)])[:50] * rng.choice([2, 300, 20_000])
        new = rng.choice([rng.choice(TOKENS), rng.choice(TOKENS), other, other, "", repeated])
        text = "".join([*parts[:start], new, *parts[stop:]])
    content = bytearray(text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), errors="replace"))
    if content and rng.random() < 0.1:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content)


class TooSlow(BaseException):
    pass


def _too_slow(*_):
    raise TooSlow


def fuzz(name, seeds, folder):
    """The count of faults."""
    (parse, samples), path = PARSERS[name], Path(folder, f"input.{name}")
    read, faults, slowest = 0, 0, 0.0
    for seed, content in [(None, s.encode()) for s in samples] + [(s, None) for s in seeds]:
        if seed is not None:
            rng = random.Random(f"{name} {seed}")
            content = damaged(rng.choice(samples), rng)
        path.write_bytes(content)
        began = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, 0 if seed is None else MOST_SECONDS)  # a whole sample may compile
        try:
            parse(path)
            read += seed is not None
        except BrmacroError:
            if seed is None:
                raise
        except (Exception, TooSlow):
            faults += 1
            Path(f"fault-{name}-{seed}").write_bytes(content)
            print(f"{name} {seed}:", traceback.format_exc(limit=-3)[-900:], flush=True)
        signal.setitimer(signal.ITIMER_PROF, 0)
        slowest = max(slowest, (time.process_time() - began) * (seed is not None))
    print(f"{name}: {len(seeds)} inputs, {read} read, {faults} faults; the slowest took {slowest:.1f} s", flush=True)
    return faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parsers", nargs="*", default=list(PARSERS))
    parser.add_argument("--inputs", type=int, default=5000, help="for each parser")
    parser.add_argument("--first", type=int, default=0, help="seed")
    arguments = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, _too_slow)
    warnings.simplefilter("ignore", Notice)
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as scratch:
        chosen = range(arguments.first, arguments.first + arguments.inputs)
        sys.exit(min(sum(fuzz(name, chosen, scratch) for name in arguments.parsers), 1))
