"""From fitted VARs to a folder with their report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...bvar.comparison.bayes_factors import Comparison
from ...bvar.core.estimator import structure_of
from ...bvar.fit import Fit
from ...bvar.forecasting.scenario import Scenario
from ...bvar.identification.historical_decomposition import Without
from ...bvar.identification.scheme import Scheme
from ...bvar.identification.short_run.own_shocks import default_scheme
from ...bvar.structural_var import HORIZON
from ...data.periods import Date, as_dates
from ...errors import BrmacroError, Notice
from ...estimation.results.evaluation import Evaluation
from ...estimation.runtime.parallel import Workers
from ..frame.language import Language, Wording
from ..frame.output import check_folder, publish
from ..frame.page import Finding
from .analysis.comparison import Analysis, analyse
from .analysis.request import Ratio, Request
from .files import result_files
from .page import Context, VarPage
from .sections.replication import Replication
from .summary import summarise
from .view import View


def write_report(
    fits: Comparison | Fit,
    out: str | Path,
    *,
    identification: Scheme | None = None,
    other_identifications: Mapping[str, Scheme] | None = None,
    horizon: int = HORIZON,
    derived: Mapping[str, str] | None = None,
    cumulative: Sequence[str] = (),
    dates: Date | Iterable[Date] | None = None,
    scenarios: Mapping[str, Scenario] | None = None,
    counterfactuals: Mapping[str, Mapping[str, Any]] | None = None,
    history_from: Date | None = None,
    sensitivity: bool | None = None,
    evaluation: Evaluation | None = None,
    title: Wording | None = None,
    labels: Mapping[str, Wording] | None = None,
    lang: str = "en",
    workers: Workers = None,
    checks: bool = True,
    ratios: Mapping[str, Mapping[str, Any]] | None = None,
    ranges: Mapping[str, Sequence[float]] | None = None,
    shocks: Sequence[str] = (),
    shown: Sequence[str] = (),
    question: str | None = None,
) -> Path:
    """Write the HTML report of a VAR, or of a comparison, with its figures, tables and saved fits.

    Parameters
    ----------
    fits : Fit or Comparison
        What to report.
    out : str or pathlib.Path
        The folder. If the report fails, it is left as it was.
    identification : optional
        The scheme that gives the shocks, as in `Fit.identify`.
    other_identifications : dict, optional
        Further schemes by name, whose impulse responses are set beside its own.
    horizon : int, default 24
        The last horizon of impulse responses and forecasts.
    derived : dict, optional
        Expressions of the variables, such as {"real": "c - p"}. They are forecast, and have responses if linear.
    cumulative : sequence of str, optional
        Variables whose responses the figures show cumulated.
    dates : date or list of dates, optional
        When to report models that change. The default is the end of each regime.
    scenarios : dict of Scenario, optional
        Conditional forecasts, by name.
    counterfactuals : dict, optional
        By name, a dict with the arguments of `StructuralVAR.counterfactual`.
    history_from : date, optional
        The first date of the historical decomposition.
    sensitivity : bool, optional
        Whether to repeat the answer, and any test of a break, under other priors. The default is yes, unless several
        breaks are unknown.
    evaluation : Evaluation, optional
        What `evaluate` returned for the same models.
    title : str or dict, optional
        The report's title: text, or text by language.
    labels : dict, optional
        What to call variables, shocks and models: text, or text by language.
    lang : {"en", "pt"}, default "en"
        The language of the text.
    workers : int or concurrent.futures.Executor, optional
        The number of threads, by default one for each core, or an executor. It changes no number.
    checks : bool, default True
        Whether to check that a break survives robust noise, lasts beyond its first year, and is at its date.
    ratios : dict, optional
        By name, a dict with the arguments of `ImpulseResponses.ratio`.
    ranges : dict, optional
        By variable, a range whose probability is reported, such as {"p_12m": [1.5, 4.5]}.
    shocks, shown : sequence of str, optional
        The shocks and the variables that are drawn. The first of each is in the opening sentence.
    question : {"verdict", "responses", "ratios", "forecasts"}, optional
        What the report opens with. The default follows from the other arguments.

    Returns
    -------
    pathlib.Path
        The page, report.html.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> brmacro.write_report(fit, "results", horizon=12, labels={"selic": "Selic rate"}).name
    'report.html'
    """
    say, folder = Language(lang, labels), Path(out)
    check_folder(folder)
    if isinstance(fits, Fit):
        fits = Comparison({fits.model.kind: fits})
    if not isinstance(fits, Comparison):
        raise BrmacroError(f"A report is of a Fit or a Comparison, not of a {type(fits).__name__}.")
    request = Request(
        scheme=identification or default_scheme(structure_of(fit.model) for fit in fits.fits.values()),
        horizon=horizon,
        derived=derived or {},
        cumulative=_names(cumulative),
        dates=as_dates(dates),
        sensitivity=sensitivity,
        scenarios=scenarios or {},
        other_schemes=other_identifications or {},
        counterfactuals={
            name: Without.from_table(table, f"counterfactual '{name}'")
            for name, table in (counterfactuals or {}).items()
        },
        history_from=history_from,
        checks=checks,
        ratios={name: Ratio.from_table(table, f"[ratios.{name}]") for name, table in (ratios or {}).items()},
        ranges=ranges or {},
        shocks=_names(shocks),
        shown=_names(shown),
        question=question,
    ).for_models(fit.model for fit in fits.fits.values())
    write_analyses([analyse(fits, request, evaluation, workers)], folder, Context(title), say)
    return folder / "report.html"


def _names(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def write_analyses(
    parts: Sequence[Analysis],
    folder: Path,
    context: Context,
    say: Language,
    earlier_notices: Sequence[Notice] = (),
    inputs: Mapping[str, bytes] | None = None,
) -> tuple[Finding, list[Notice]]:
    """The first of `parts` leads the report. The others are of models that explain other variables."""
    notices = list(
        dict.fromkeys([*earlier_notices, *(notice for part in parts for notice in part.notices(len(parts) > 1))])
    )
    if context.published:
        notices += Replication(context.published, parts, say).notices()
    view = View(parts[0], say, context.happened)
    page = VarPage(view, context, notices, parts[1:]).build()
    summary = summarise(parts) | {
        "warnings": [notice.en for notice in notices],
        "finding": [page.finding.headline, *page.finding.sentences],
    }
    publish(folder, {**page.files(say), **result_files(parts, view), **(inputs or {})}, summary)
    return page.finding, notices
