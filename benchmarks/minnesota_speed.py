"""The Minnesota VAR and sign restrictions beside the PyPI packages impulso and bvar, which must be installed too."""

import contextlib
import io
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from command_cost import measure
from threadpoolctl import threadpool_limits

from brmacro.bvar import MinnesotaVAR, Signs

DATA = Path(__file__).resolve().parents[2] / "shared" / "reference" / "var" / "monthly_data.csv"
LAGS, DRAWS, HORIZON = 6, 10_000, 24
MODEL = MinnesotaVAR(lags=LAGS, decay=2, constant_variance=1e7, sum_of_coefficients=False, single_unit_root=False)
SIGNS, LAST_SIGN, SIGN_DRAWS = {"selic": "+", "prices": "-", "m1": "-", "brl_usd": "-"}, 5, 1000


def cpu_seconds(task, *arguments):
    """The better of two runs, since the first may compile; and the result."""
    times = []
    for _ in range(2):
        began = time.process_time()
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            result = task(*arguments)
        times.append(time.process_time() - began)
    return min(times), result


def ours(data):
    return MODEL.fit(data, draws=DRAWS, workers=1).identify().responses(HORIZON)


def impulso_fit(data, draws):
    import impulso

    model = impulso.ConjugateVAR(lags=LAGS, prior=impulso.NIWPrior(select=True), draws=draws, seed=0)
    return model.fit(impulso.VARData.from_df(data, list(data)))


def with_impulso(data):
    import impulso

    return (
        impulso_fit(data, DRAWS)
        .set_identification_strategy(impulso.Cholesky(ordering=list(data)))
        .impulse_response(HORIZON)
    )


def with_bvar(data):
    """It fixes the tightness at its mode, and its responses are generalised ones."""
    import bvar

    model = bvar.BVAR(LAGS, bvar.NaturalConjugate(soc=False, sur=False), stationary=False, random_state=0)
    model.optimise_hyperparameters(data.to_period("M"))
    model.sample(data.to_period("M"), N_draws=DRAWS, progressbar=False)
    model.compute_girf(HORIZON, N_draws=DRAWS)


def signs(data):
    import impulso

    scheme = Signs(signs={"monetary": {name: f"{sign} at 0..{LAST_SIGN}" for name, sign in SIGNS.items()}})
    seconds, structural = cpu_seconds(MODEL.fit(data, draws=SIGN_DRAWS).identify, scheme)
    (shocks,) = structural.shocks.values()
    print(f"brmacro: {shocks.acceptance.effective_draws / seconds:,.0f} effective sign-restricted draws per CPU second")
    restrictions = {name: {"monetary": sign} for name, sign in SIGNS.items()}
    theirs = impulso.SignRestriction(restrictions=restrictions, restriction_horizon=LAST_SIGN, random_seed=0)
    fit = impulso_fit(data, SIGN_DRAWS)
    seconds, matrix = cpu_seconds(lambda: fit.set_identification_strategy(theirs).shock_matrix())
    accepted = SIGN_DRAWS * matrix.attrs["sign_restriction_acceptance_rate"]
    print(f"impulso: {accepted / seconds:,.0f} accepted draws per CPU second")


def large():
    rng = np.random.default_rng(0)
    walks = (rng.standard_normal((283, 20)) @ (np.eye(20) + 0.2)).cumsum(axis=0)
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame(walks, pd.period_range("2003-01", periods=283, freq="M", name="date")).add_prefix("y")
        table.to_csv(path := Path(folder, "series.csv"))
        seconds, megabytes = measure("fit", str(path), "--model", "minnesota", "--lags", "13", "--out", f"{folder}/out")
    print(f"20 variables with 13 lags, with the report: {seconds:.0f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    large()  # first, since a child's peak memory starts from its parent's
    warnings.simplefilter("ignore")
    series = pd.read_csv(DATA, index_col="date", parse_dates=True)
    with threadpool_limits(1):
        base = cpu_seconds(ours, series)[0]
        print(f"brmacro: {base:.2f} CPU s for {DRAWS:,} draws and their responses")
        for name, peer in {"impulso": with_impulso, "bvar": with_bvar}.items():
            seconds = cpu_seconds(peer, series)[0]
            print(f"{name}: {seconds:.2f} CPU s, {seconds / base:.1f} times as long")
        signs(series)
