"""The Minnesota VAR and sign restrictions beside the PyPI packages impulso and bvar."""

from functools import partial

import numpy as np
import pandas as pd
from timing import SHARED, Case, command_seconds, cpu_seconds

from brmacro.bvar import MinnesotaVAR, Signs

DATA = SHARED / "reference" / "var" / "monthly_data.csv"
LAGS, DRAWS, HORIZON = 6, 10_000, 24
MODEL = MinnesotaVAR(lags=LAGS, decay=2, constant_variance=1e7, sum_of_coefficients=False, single_unit_root=False)
SIGNS, LAST_SIGN, SIGN_DRAWS = {"selic": "+", "prices": "-", "m1": "-", "brl_usd": "-"}, 5, 1000


def series():
    return pd.read_csv(DATA, index_col="date", parse_dates=True)


def ours(size):
    return cpu_seconds(lambda: MODEL.fit(series(), draws=DRAWS * size, workers=1).identify().responses(HORIZON))


def whole_run(size=1, is_before=False):
    flags = ["--model", "minnesota", "--lags", LAGS, "--draws", DRAWS * size]
    return command_seconds("fit", DATA, *flags, repeats=3 if size == 1 else 1, is_before=is_before)


def impulso_fit(draws):
    import impulso

    model = impulso.ConjugateVAR(lags=LAGS, prior=impulso.NIWPrior(select=True), draws=draws, seed=0)
    return model.fit(impulso.VARData.from_df(series(), list(series())))


def with_impulso():
    from impulso import Cholesky

    scheme = Cholesky(ordering=list(series()))
    return cpu_seconds(lambda: impulso_fit(DRAWS).set_identification_strategy(scheme).impulse_response(HORIZON))


def whole_run_of_impulso():
    """From start to exit, like ours, but with nothing written."""
    script = f"""
import impulso, pandas
series = pandas.read_csv({str(DATA)!r}, index_col="date", parse_dates=True)
model = impulso.ConjugateVAR(lags={LAGS}, prior=impulso.NIWPrior(select=True), draws={DRAWS}, seed=0)
fit = model.fit(impulso.VARData.from_df(series, list(series)))
fit.set_identification_strategy(impulso.Cholesky(ordering=list(series))).impulse_response({HORIZON})
"""
    return command_seconds(program=("-c", script), repeats=2)


def with_bvar():
    """It fixes the tightness at its mode, and its responses are generalised ones."""
    import bvar

    def run(data):
        model = bvar.BVAR(LAGS, bvar.NaturalConjugate(soc=False, sur=False), stationary=False, random_state=0)
        model.optimise_hyperparameters(data)
        model.sample(data, N_draws=DRAWS, progressbar=False)
        model.compute_girf(HORIZON, N_draws=DRAWS)

    return cpu_seconds(partial(run, series().to_period("M")), 2)


def signs(size):
    """Ours are counted as effective draws, and impulso's as accepted ones."""
    scheme = Signs(signs={"monetary": {name: f"{sign} at 0..{LAST_SIGN}" for name, sign in SIGNS.items()}})
    identify = partial(MODEL.fit(series(), draws=SIGN_DRAWS * size).identify, scheme)
    (shocks,) = identify().shocks.values()
    return cpu_seconds(identify) * SIGN_DRAWS * size / shocks.acceptance.effective_draws


def impulso_signs():
    from impulso import SignRestriction

    restrictions, fit = {name: {"monetary": sign} for name, sign in SIGNS.items()}, impulso_fit(SIGN_DRAWS)

    def identify():
        scheme = SignRestriction(restrictions=restrictions, restriction_horizon=LAST_SIGN, random_seed=0)
        return fit.set_identification_strategy(scheme).shock_matrix()

    return cpu_seconds(identify, 2) / identify().attrs["sign_restriction_acceptance_rate"]


def large(size=1, is_before=False):
    walks = (np.random.default_rng(0).standard_normal((283, 20)) @ (np.eye(20) + 0.2)).cumsum(axis=0)
    table = pd.DataFrame(walks, pd.period_range("2003-01", periods=283, freq="M", name="date")).add_prefix("y")
    flags = ["--model", "minnesota", "--lags", 13, "--draws", round(2000 * size)]
    return command_seconds("fit", "s.csv", *flags, files={"s.csv": table}, repeats=1, is_before=is_before)


CASES = [
    Case(
        "10,000 Minnesota draws and their responses: 6 variables, 6 lags",
        ours,
        {"impulso": with_impulso, "bvar": with_bvar},
        "draws",
    ),
    Case(
        "`fit --model minnesota` of that size",
        whole_run,
        {"before": partial(whole_run, is_before=True), "impulso, with no report": whole_run_of_impulso},
        "draws",
    ),
    Case(
        "`fit --model minnesota`: 20 variables, 13 lags",
        large,
        {"before": partial(large, is_before=True)},
        grows_in="draws",
        other_size=0.1,
    ),
    Case("1,000 draws that meet four signs over six horizons", signs, {"impulso": impulso_signs}, "draws"),
]
