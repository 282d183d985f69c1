"""The out-of-sample evaluation of forecasts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, singledispatch
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ...data.periods import Date, to_period
from ...errors import require_known, unknown
from .display import html_table
from .result import BANDS, plot
from .scoring import crps, diebold_mariano, mixture_log_density

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RANDOM_WALK, AUTOREGRESSION = "random_walk", "ar"
_KEYS = ["model", "variable", "horizon"]


class Predictive(NamedTuple):
    """A predictive density: a mixture of normals, one for each of D draws of the parameters."""

    means: np.ndarray  # (D, steps, n)
    covariances: np.ndarray  # (D, steps, n, n)
    paths: np.ndarray  # (D, steps, n)
    estimate: np.ndarray  # (steps, n)

    def after(self, steps: int) -> Predictive:
        return Predictive(
            self.means[:, steps:], self.covariances[:, steps:], self.paths[:, steps:], self.estimate[steps:]
        )

    @classmethod
    def of_paths(cls, paths: np.ndarray) -> Predictive:
        """Of one quantity (D, steps). The density is a kernel estimate, with Silverman's width."""
        widths = 1.06 * paths.std(axis=0) * len(paths) ** -0.2
        variances = np.broadcast_to(np.maximum(widths**2, 1e-200), paths.shape)[..., None, None]
        return cls(paths[..., None], variances, paths[..., None], np.median(paths, axis=0)[:, None])

    def score(self, actual: np.ndarray, is_known: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """The forecast's scores, each (steps, n). `joint_log_score` is that of all the variables together.

        A value that `is_known` beforehand gets a density of one, apart from the others.
        """
        errors, covariances = actual - self.means, self.covariances
        if is_known is not None and is_known.any():
            is_apart = is_known[:, None] | is_known[..., None]
            errors = np.where(is_known, 0.0, errors)
            covariances = np.where(is_apart, np.eye(actual.shape[1]) / (2 * np.pi), covariances)
        variances = np.einsum("...ii->...i", covariances)
        return {
            "actual": actual,
            "estimate": self.estimate,
            **dict(zip(BANDS, np.quantile(self.paths, list(BANDS.values()), axis=0))),
            "log_score": mixture_log_density(errors[..., None], variances[..., None, None]),
            "crps": crps(self.paths, actual),
            "joint_log_score": np.broadcast_to(mixture_log_density(errors, covariances)[:, None], actual.shape),
        }


class OtherForecaster(Protocol):
    """A model that is not a VAR, in an evaluation. A window's `data` come with the dates that are `left_out`."""

    def check(self, data: pd.DataFrame, left_out: pd.PeriodIndex) -> None: ...

    def prepared(self, data: pd.DataFrame, left_out: pd.PeriodIndex, seed: int) -> OtherForecaster:
        """With what the first window can teach the later ones."""

    def predictive(
        self, data: pd.DataFrame, left_out: pd.PeriodIndex, steps: int, draws: int, seed: int
    ) -> Predictive: ...


@singledispatch
def forecaster_of(model: object) -> OtherForecaster | None:
    """Such a model registers itself here."""
    return None


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """Out-of-sample forecasts and their scores, as `evaluate` returns them.

    Attributes
    ----------
    forecasts : pandas.DataFrame
        A row for each `model`, `origin`, `horizon` and `variable`, with its `date` and its scores.
    window : int or None
        The length of the rolling windows; None if they expand.
    every : int
        The periods between two origins.
    models : mapping
        The specifications, by name.

    References
    ----------
    Diebold and Mariano (1995), "Comparing predictive accuracy", Journal of Business and Economic Statistics 13.

    Gneiting and Raftery (2007), "Strictly proper scoring rules, prediction, and estimation", Journal of the American
    Statistical Association 102.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> evaluation = brmacro.evaluate(data, {"ols": brmacro.OLSVAR()}, score_from="2024-01", horizon=1, draws=100)
    >>> evaluation.diebold_mariano(against="ar").columns.tolist()
    ['gain', 'statistic', 'p_value']
    """

    forecasts: pd.DataFrame
    window: int | None
    every: int
    models: Mapping[str, object]

    @cached_property
    def scores(self) -> pd.DataFrame:
        """RMSE, Theil's U against the random walk, log scores, CRPS and coverage, by model, variable and horizon."""
        rows = self._losses
        rows = rows.assign(coverage_68=_holds(rows, "q16", "q84"), coverage_90=_holds(rows, "q05", "q95"))
        groups = rows.groupby(_KEYS, sort=False)
        means = groups[["log_score", "joint_log_score", "crps", "coverage_68", "coverage_90"]].mean()
        rmse = np.sqrt(groups["squared_error"].mean())
        theil_u = rmse / np.sqrt(self._beside(RANDOM_WALK).groupby(_KEYS, sort=False)["theirs"].mean())
        first = pd.DataFrame(
            {"n_forecasts": groups.size(), "rmse": rmse, "theil_u": theil_u.replace(np.inf, np.nan)}, rmse.index
        )
        table = first.join(means)
        by_variable = [pd.factorize(table.index.get_level_values(key))[0] for key in ("variable", "model")]
        return table.iloc[np.lexsort(by_variable)]

    def diebold_mariano(self, against: str = RANDOM_WALK) -> pd.DataFrame:
        """Diebold-Mariano tests of equal predictive accuracy.

        Parameters
        ----------
        against : str, default "random_walk"
            The model that the others are set against.

        Returns
        -------
        pandas.DataFrame
            By model, variable, horizon and score: the mean `gain`, which favours the model if it is positive, the
            `statistic` and the `p_value`.
        """
        self._require_model(against)
        gains = {"squared_error": -1, "log_score": 1, "joint_log_score": 1, "crps": -1}
        keys = ["variable", "horizon", "origin"]
        losses = {name: rows.set_index(keys)[list(gains)] for name, rows in self._losses.groupby("model", sort=False)}
        tests = []
        for name in (name for name in losses if name != against):
            gaps = (losses[name] - losses[against]) * gains
            for (variable, horizon), rows in gaps.groupby(keys[:2], sort=False):
                for score, values in ((score, own.dropna().to_numpy()) for score, own in rows.items() if own.count()):
                    test = diebold_mariano(values, -(-horizon // self.every))
                    tests.append((name, variable, horizon, score, values.mean(), *test))
        index = ["model", "variable", "horizon", "score"]
        return pd.DataFrame(tests, columns=[*index, "gain", "statistic", "p_value"]).set_index(index)

    def relative_errors(self, against: str, *, split: Date | None = None) -> pd.DataFrame:
        """Each model's RMSE over another's, such as a survey's, on the forecasts that both made.

        Parameters
        ----------
        against : str
            The benchmark, or any other model.
        split : date, optional
            Also give the origins before this date and from it on, each by themselves.

        Returns
        -------
        pandas.DataFrame
            By model, variable, horizon and `origins`: `n_forecasts`, the `rmse`, its `ratio` to the other's, the
            `p_value` of a Diebold-Mariano test, the `bias` (forecast less outcome) and `coverage_90`.
        """
        self._require_model(against)
        rows = self._beside(against).dropna(subset="theirs")
        parts, found = [rows], {}
        if split is not None:
            is_later = rows["origin"] >= to_period(split, pd.PeriodIndex(rows["origin"]), "split", edge="start")
            parts += [rows[~is_later], rows[is_later]]
        for part in parts:
            for key, own in part.groupby(_KEYS, sort=False):
                gains = (own["theirs"] - own["squared_error"]).to_numpy()
                found[*key, f"{own['origin'].min()} – {own['origin'].max()}"] = (
                    len(own),
                    np.sqrt(own["squared_error"].mean()),
                    np.sqrt(own["squared_error"].sum() / (own["theirs"].sum() or np.nan)),
                    diebold_mariano(gains, -(-key[2] // self.every))[1],
                    (own["estimate"] - own["actual"]).mean(),
                    _holds(own, "q05", "q95").mean(),
                )
        index = pd.MultiIndex.from_tuples(list(found), names=[*_KEYS, "origins"])
        return pd.DataFrame(
            list(found.values()), index, ["n_forecasts", "rmse", "ratio", "p_value", "bias", "coverage_90"]
        )

    def log_score_gaps(self, against: str = RANDOM_WALK) -> pd.DataFrame:
        """Each model's joint one-step log score, less that of another.

        Parameters
        ----------
        against : str, default "random_walk"
            The model whose score is subtracted.

        Returns
        -------
        pandas.DataFrame
            By date and model.
        """
        self._require_model(against)
        scores = self.forecasts.query("horizon == 1").groupby(["date", "model"], sort=False)["joint_log_score"].first()
        table = scores.unstack()[self.forecasts.dropna(subset="joint_log_score")["model"].unique()]
        require_known("model", [against], list(table), "the models that have densities")
        return table.sub(table.pop(against), axis=0)

    def to_frame(self) -> pd.DataFrame:
        """The `scores` as a tidy table.

        Returns
        -------
        pandas.DataFrame
            A row for each model, variable and horizon.
        """
        return self.scores.reset_index()

    def plot(
        self, against: str = RANDOM_WALK, *, lang: str = "en", ax: Axes | None = None, title: str | None = None
    ) -> Figure:
        """Draw the running sums of `log_score_gaps`.

        Parameters
        ----------
        against : str, default "random_walk"
            The model whose score is subtracted.
        lang : {"en", "pt"}, default "en"
            The language of the text.
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        title : str, optional
            The panel's title.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that the report would show.
        """
        return plot(self.log_score_gaps(against), lang, ax, title)

    def _repr_html_(self) -> str:
        return html_table("Scores one step ahead", self.scores.xs(1, level="horizon"))

    def __repr__(self) -> str:
        return self.scores.xs(1, level="horizon").to_string()

    @property
    def _losses(self) -> pd.DataFrame:
        return self.forecasts.assign(squared_error=(self.forecasts["actual"] - self.forecasts["estimate"]) ** 2)

    def _beside(self, model: str) -> pd.DataFrame:
        """The losses, with that model's squared error of the same forecast as `theirs`."""
        keys, rows = ["variable", "horizon", "origin"], self._losses
        return rows.join(rows[rows["model"] == model].set_index(keys)["squared_error"].rename("theirs"), on=keys)

    def _require_model(self, name: str) -> None:
        if name not in (known := self.forecasts["model"].unique().tolist()):
            raise unknown("model", name, known)


def _holds(rows: pd.DataFrame, low: str, high: str) -> pd.Series:
    """Whether each band holds the outcome. NaN for a forecast that has none."""
    return rows["actual"].between(rows[low], rows[high]).astype(float).where(rows[low].notna())
