"""The out-of-sample evaluation of forecasts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, singledispatch
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ...errors import unknown
from .display import html_table
from .result import BANDS, plot
from .scoring import crps, diebold_mariano, mixture_log_density

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RANDOM_WALK, AUTOREGRESSION = "random_walk", "ar"


class Predictive(NamedTuple):
    """A predictive density: a mixture of normals, one for each of D draws of the parameters."""

    means: np.ndarray  # (D, steps, n)
    covariances: np.ndarray  # (D, steps, n, n)
    paths: np.ndarray  # (D, steps, n)
    estimate: np.ndarray  # (steps, n)

    def score(self, actual: np.ndarray) -> dict[str, np.ndarray]:
        """The forecast's scores, each (steps, n). `joint_log_score` is that of all the variables together."""
        errors, variances = actual - self.means, np.einsum("...ii->...i", self.covariances)
        return {
            "actual": actual,
            "estimate": self.estimate,
            **dict(zip(BANDS, np.quantile(self.paths, list(BANDS.values()), axis=0))),
            "log_score": mixture_log_density(errors[..., None], variances[..., None, None]),
            "crps": crps(self.paths, actual),
            "joint_log_score": np.broadcast_to(mixture_log_density(errors, self.covariances)[:, None], actual.shape),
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
        rows = rows.assign(
            coverage_68=rows["actual"].between(rows["q16"], rows["q84"]),
            coverage_90=rows["actual"].between(rows["q05"], rows["q95"]),
        )
        groups = rows.groupby(["model", "variable", "horizon"], sort=False)
        means = groups[["log_score", "joint_log_score", "crps", "coverage_68", "coverage_90"]].mean()
        rmse = np.sqrt(groups["squared_error"].mean())
        theil_u = rmse / rmse[RANDOM_WALK].reindex(rmse.index.droplevel("model")).to_numpy()
        first = pd.DataFrame({"n_forecasts": groups.size(), "rmse": rmse, "theil_u": theil_u.replace(np.inf, np.nan)})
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
                for score, values in zip(gains, rows.to_numpy().T):
                    test = diebold_mariano(values, -(-horizon // self.every))
                    tests.append((name, variable, horizon, score, values.mean(), *test))
        index = ["model", "variable", "horizon", "score"]
        return pd.DataFrame(tests, columns=[*index, "gain", "statistic", "p_value"]).set_index(index)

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
        table = scores.unstack()[self.forecasts["model"].unique()]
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

    def _require_model(self, name: str) -> None:
        if name not in (known := self.forecasts["model"].unique().tolist()):
            raise unknown("model", name, known)
