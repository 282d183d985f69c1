import pytest
from hypothesis import given
from hypothesis import strategies as st

from brmacro.data import BrmacroError
from brmacro.data.expressions.linear_combinations import linear_weights
from brmacro.data.expressions.parser import Name, parse, quote_name


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("c - p", [1, -1, 0]),
        ("c - p - c / 4 * 2", [0.5, -1, 0]),
        ("-(2 + 1) * (c + -`R$/US$`)", [-3, 0, 3]),
        ("R$/US$", [0, 0, 1]),
        (" + ".join(["p"] * 2000), [0, 2000, 0]),
    ],
    ids=range(5),
)
def test_linear_combinations_become_weights(text, weights):
    assert linear_weights(text, ["c", "p", "R$/US$"], "levels").tolist() == weights


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c * p", "not linear"),
        ("log(c)", "not linear"),
        ("c - c", "is zero"),
        ("c + 1", "adds a constant"),
        ("c / 0", "not finite"),
        ("c - ", "it ends where a number or a name"),
        ("c.real", "'.' at character 2"),
        ("(" * 99 + "c" + ")" * 99, "more than 50 levels"),
        ("c+" * 6000 + "c", "the limit is 10,000"),
    ],
    ids=range(9),
)
def test_what_is_not_a_combination_is_explained(text, message):
    with pytest.raises(BrmacroError, match=message):
        linear_weights(text, ["c", "p"], "levels")


@given(st.text(min_size=1))
def test_any_name_can_be_quoted(name):
    assert parse(quote_name(name)) == Name(name)
