"""Simulation-based calibration of the structural VAR. Each pattern's coefficients are drawn from its prior."""

from functools import partial

import numpy as np
import pandas as pd
from batches import batches
from scipy import stats

from brmacro.bvar import ShortRunVAR

LENGTH, HORIZON, DRAWS, BINS = 160, 6, 499, 10
LOOSE, NEAR_ZERO = {"scale": 0.7}, {"scale": 0.05}
CYCLE = {"a": {"b": LOOSE}, "b": {"c": LOOSE}, "c": {"a": LOOSE}}
# Only a's effect on b tells b's equation from c's.
WEAK = {"a": {}, "b": {"a": NEAR_ZERO, "c": LOOSE}, "c": {"b": LOOSE}}
CASES = {
    "over-identified": ({"a": {}, "b": {"a": LOOSE}, "c": {"a - b": LOOSE}}, {}),
    "weakly identified": (WEAK, {}),
    "two solutions": (CYCLE, {}),
    "signs alone": ({"a": {"b": LOOSE | {"sign": "+"}}, "b": {"a": LOOSE | {"sign": "-"}}, "c": {"a": LOOSE}}, {}),
    "weak; the variances break": (WEAK, {"breaks": "2006-09", "jumps": "variances"}),
    "two solutions; Student-t": (CYCLE, {"noise": "student"}),
}


def trial(seed, priors, settings):
    """The prior of the variances is nearly flat in logs, and that of the lags is learnt, so theirs are stand-ins."""
    rng, names = np.random.default_rng([16, seed]), list(priors)
    A, true = np.eye(3), {}
    for i, name in enumerate(names):
        for term, prior in priors[name].items():
            value = prior["scale"] * rng.standard_t(3)
            true[f"{name}: {term}"] = value = {"+": abs(value), "-": -abs(value), None: value}[prior.get("sign")]
            A[i] -= value * np.array([{0: 1, 4: -1}.get(term.find(own), 0) for own in names])
    deviations, shocks = np.exp(rng.normal(0, 0.5, 3)), rng.standard_normal((LENGTH, 3))
    if settings.get("noise"):
        dof = 2 + np.ceil(16 * np.exp(rng.normal(size=3))) / 2
        shocks = rng.standard_t(dof, (LENGTH, 3)) / stats.t.ppf(stats.norm.cdf(1), dof)
    if "breaks" in settings:
        shocks[:80] *= np.exp(rng.normal(0, 0.75, 3))
    impact = np.linalg.inv(A) * deviations
    values, lag = shocks @ impact.T, impact @ (np.diag(rng.uniform(0.6, 0.95, 3))) @ np.linalg.inv(impact)
    for t in range(1, LENGTH):
        values[t] += lag @ values[t - 1]
    data = pd.DataFrame(values, pd.period_range("2000-01", periods=LENGTH, freq="M"), names)

    depends = {name: list(own) for name, own in priors.items()}
    fit = ShortRunVAR(depends=depends, priors=priors, lags=1, **settings).fit(data, draws=DRAWS, seed=seed, workers=1)
    structural, drawn = fit.identify(), fit.posterior["pattern"].isel(regime=-1)
    responses = structural.responses(HORIZON).draws.isel(date=-1).to_numpy()
    truth = np.stack([(np.linalg.matrix_power(lag, h) @ (impact * np.sign(np.diag(impact)))).T for h in range(7)], -1)
    shares = (responses < truth).mean(axis=0)[np.abs(impact.T) > 1e-12]
    chances = [own.probability for own in list(structural.shocks.values())[-1].solutions]
    return {
        "ranks": [int((drawn.sel(coefficient=label) < value).sum()) for label, value in true.items()],
        "impact": float((np.abs(shares[:, 0] - 0.5) < 0.45).mean()),
        "later": float((np.abs(shares[:, 1:] - 0.5) < 0.45).mean()),
        "has rivals": sum(chance >= 0.05 for chance in chances) > 1,
        "converged": not fit.notices,
    }


if __name__ == "__main__":
    with batches(__file__, __doc__, sets=100) as (sets, on_seeds):
        print(
            f"Percent of {sets} data sets of {LENGTH} months: the coverage of 90% bands, and the ranks' least p-value"
        )
        for name, (priors, settings) in CASES.items():
            table = pd.DataFrame(on_seeds(partial(trial, priors=priors, settings=settings), sets))
            ranks = np.array(table.pop("ranks").tolist())
            table.insert(0, "pattern", (np.abs((ranks + 0.5) / (DRAWS + 1) - 0.5) < 0.45).mean(axis=1))
            counts = [np.bincount(own * BINS // (DRAWS + 1), minlength=BINS) for own in ranks.T]
            least = min(stats.chisquare(own).pvalue for own in counts)
            print(name, (100 * table.mean()).round(1).to_dict(), f"p {least:.3f} of {len(counts)}", flush=True)
