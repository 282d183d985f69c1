import numpy as np
import pytest
from simulated import simulate

from brmacro.bvar import OLSVAR, InterventionVAR, compare, sensitivity
from brmacro.data import BrmacroError

DATA, BREAK = simulate(0, 80, jump=0.6)
DATA = DATA[["a", "b"]]


def compared(data=DATA, jump_scale=1, **settings):
    models = {
        "with": InterventionVAR(breaks=BREAK, jump_scale=jump_scale, **settings),
        "without": InterventionVAR(**settings),
        "ols": OLSVAR(),
    }
    return compare(data, models, drop="2002-05", draws=20)


@pytest.mark.slow
def test_each_row_is_the_comparison_that_a_user_would_run():
    table = sensitivity(compared()).set_index(["setting", "change"])
    by_hand = {
        ("as fitted", ""): compared(),
        ("prior_scale", "÷3"): compared(prior_scale=1 / 3),
        ("prior_scale", "×3"): compared(prior_scale=3),
        ("jump_scale", "÷3"): compared(jump_scale=1 / 3),
        ("jump_scale", "×3"): compared(jump_scale=3),
        ("lags", "1"): compared(lags=1),
        ("lags", "3"): compared(lags=3),
        ("order", "b, a"): compared(DATA[["b", "a"]]),
    }
    assert list(table.index) == list(by_hand)
    for key, comparison in by_hand.items():
        assert table["log_bayes_factor"][key] == pytest.approx(comparison.break_evidence.iloc[0, 0], abs=0.2)
        assert table["n_obs"][key] == comparison["with"].n_obs
    assert np.ptp(table["log_bayes_factor"]) > 1


def test_jumps_of_no_size_are_no_break():
    assert compared(jump_scale=0.01).break_evidence.iloc[0, 0] == pytest.approx(0, abs=0.15)


def test_it_needs_a_break_to_test():
    with pytest.raises(BrmacroError, match="with and without"):
        sensitivity(compare(DATA, {"ols": OLSVAR()}, draws=20))
