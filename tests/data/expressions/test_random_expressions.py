import inspect
import random

import numpy as np
import pandas as pd
import pytest

from brmacro.data import BrmacroError
from brmacro.data.expressions.calls import FUNCTIONS
from brmacro.data.expressions.evaluate import columns_used, evaluate_series, pin_columns
from brmacro.data.expressions.parser import parse, spell

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")


def series(values, start, freq):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq), dtype=float)


DATA = {
    "m": series(np.linspace(1, 9, 50), "1992-02", "M"),
    "odd": series([np.nan, 0, -1e308, 1e308, np.nan, 5e-324, -200] * 2, "1994-01", "M"),
    "huge": series([1e308] * 40, "1993-01", "M"),
    "none": series([np.nan] * 3, "1994-01", "M"),
    "one": series([2], "1994-07", "M"),
    "q": series(np.arange(1, 15), "1992Q1", "Q"),
    "a": series([1, 2, 3, 4], "1992", "Y"),
    "w": series(np.arange(1, 20), "1994-05-04", "W"),
    "d": series([1, 2, 3, 4, 5, np.nan, np.nan] * 12, "1994-05-02", "D"),
}
NUMBERS = ["0", "1", "2", "0.5", "-1", "12", "1e308", "1e-320"]
DATES = ['"1994-07"', '"1994"', '"1994Q3"', '"1994-06-15"', '"0001"', '"9999-12"', '"x"']
SETTINGS = {
    "how": [f'"{how}"' for how in ("mean", "sum", "last", "compound", "repeat", "ratio", "multiplicative")],
    "partial": ['"keep"', '"drop"'],
    **dict.fromkeys(["per", "to"], ('"day"', '"year"')),
    **dict.fromkeys(["date", "until", "base"], DATES),
}


def random_expression(rng, names, depth):
    roll = rng.random()
    if depth == 0 or roll < 0.1:
        return rng.choice(names if rng.random() < 0.85 else NUMBERS + DATES[:1])
    if roll < 0.35:
        left, right = (random_expression(rng, names, depth - 1) for _ in range(2))
        return rng.choice(["({} {} {})", "-{} {} {}"]).format(left, rng.choice("+-*/^"), right)
    function = rng.choice(list(FUNCTIONS))
    arguments = []
    for name, parameter in inspect.signature(FUNCTIONS[function]).parameters.items():
        if name == "like" or (parameter.default is not parameter.empty and rng.random() < 0.5):
            break
        if "Series" in parameter.annotation or rng.random() < 0.05:
            arguments.append(random_expression(rng, names, depth - 1))
        else:
            arguments.append(rng.choice(SETTINGS.get(name, NUMBERS)))
    return f"{function}({', '.join(arguments)})"


def computes(seed):
    """Whether a random study gives a panel. Any failure but a BrmacroError escapes."""
    rng = random.Random(seed)
    names = [rng.choice(list(DATA)), f"`#{rng.randint(1, 5)}`"]
    first, second = (random_expression(rng, known, rng.randint(1, 3)) for known in (names, [*names, "u"]))
    definitions = {"u": first, "v": second} if rng.random() < 0.3 else {"u": first}
    assert parse(spell(parse(second))) == parse(second)
    options = {"start": rng.choice([None, 1995]), "end": rng.choice([None, "1994-06"]), "extend": seed % 2}
    try:
        panel = evaluate_series(definitions, DATA, **options)
    except BrmacroError:
        return False
    assert not np.isinf(panel.to_numpy()).any()
    assert (np.diff(panel.index.asi8) == 1).all()
    used = {name: DATA[name] for name in columns_used(definitions, DATA)}
    if used:
        assert panel.equals(evaluate_series(pin_columns(definitions, DATA), used, **options))
    return True


def test_a_random_expression_gives_a_finite_panel_or_an_explanation():
    assert 50 < sum(map(computes, range(300))) < 250
