import pytest

from brmacro.data.columns import find_column
from brmacro.errors import BrmacroError, collect_notices

IPCA = "433 - Índice nacional de preços ao consumidor-amplo (IPCA) - Var. % mensal"
IGP = "190 - Índice geral de preços (IGP-DI) - Var. % mensal"
SELIC = "Taxa de juros - Over / Selic - (% a.m.) - base 2005 - BM12_TJOVER12"
NAMES = [IPCA, IGP, SELIC, "Câmbio", "câmbio real", "pib_real", "x", "X"]


@pytest.mark.parametrize(
    ("wanted", "name"),
    [
        ("X", "X"),
        ("cambio", "Câmbio"),
        (" CAMBIO  real", "câmbio real"),
        ("433", IPCA),
        ("sgs:190", IGP),
        ("bm12_tjover12", SELIC),
        ("ipeadata:BM12_TJOVER12", SELIC),
        ("#2", IGP),
    ],
)
def test_names_codes_and_positions_need_no_notice(wanted, name):
    with collect_notices() as notices:
        assert find_column(wanted, NAMES) == name
    assert not notices


@pytest.mark.parametrize(
    ("wanted", "name"), [("ipca", IPCA), ("igp_di", IGP), ("IGP-DI", IGP), ("taxa de juros", SELIC)]
)
def test_a_part_is_reported(wanted, name):
    with collect_notices() as notices:
        assert find_column(wanted, NAMES) == name
    assert name in notices[0].en


@pytest.mark.parametrize("wanted", ["p", "m", "ao", "ipc", "43", "2005", "pib", "selci", "", "sgs:1"])
def test_fragments_and_typos_choose_nothing(wanted):
    with pytest.raises(BrmacroError, match=f"Unknown series '{wanted}'"):
        find_column(wanted, NAMES)


def test_several_matches_are_listed():
    with pytest.raises(BrmacroError, match=r"'precos' matches 2 series: '433 - .*'190 - "):
        find_column("precos", NAMES)


@pytest.mark.parametrize("wanted", ["#0", "#9"])
def test_position_out_of_range(wanted):
    with pytest.raises(BrmacroError, match="#1 to #8"):
        find_column(wanted, NAMES)
