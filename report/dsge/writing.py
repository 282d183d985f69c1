"""From DSGE models to a folder with their report. docs/outputs.md lists the files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ...dsge import DSGE, DSGEFit
from ...dsge.fit import estimation_of
from ...dsge.inference.observed import require_same_observations
from ...dsge.model import file_of
from ...dsge.saving import pack_fit
from ...dsge.solving.solution import HORIZON
from ...errors import BrmacroError, Notice, collect_notices, unknown
from ...estimation.results.evaluation import Evaluation
from ..evaluation import EvaluationView
from ..frame.language import Language, Wording
from ..frame.names import file_stems
from ..frame.output import check_folder, publish, table_files
from ..frame.page import Finding
from ..frame.sheets import response_sheets
from .breaks import BreakComparison
from .foresight import Foreseen
from .model_or_var import ModelOrVar
from .page import UNITS, DsgePage
from .results import Request, Results, is_foreseen

Subject = DSGE | DSGEFit
_MOST_SHEETS = 20


def write_dsge_report(
    models: Subject | Mapping[str, Subject],
    out: str | Path,
    *,
    horizon: int = HORIZON,
    shown: Sequence[str] = (),
    smoothed: Sequence[str] = (),
    experiments: Mapping[str, Mapping[str, float]] | None = None,
    title: Wording | None = None,
    labels: Mapping[str, Wording] | None = None,
    lang: str = "en",
    scenarios: Mapping[str, Any] | None = None,
    evaluation: Evaluation | None = None,
    units: Literal["fractions", "percent"] | None = None,
) -> Path:
    """Write the HTML report of a DSGE model, solved or estimated, with its figures and tables.

    Parameters
    ----------
    models : DSGE, DSGEFit or dict
        A model, a fit, or several by name. The first leads the report.
    out : str or pathlib.Path
        The folder. If the report fails, it is left as it was.
    horizon : int, default 24
        The last horizon. Horizon 0 is the impact.
    shown : sequence of str, optional
        The variables whose impulse responses are drawn.
    smoothed : sequence of str, optional
        The variables whose smoothed paths are drawn.
    experiments : dict, optional
        Named sets of shocks, as in `Solution.experiments`.
    title : str or dict, optional
        The report's title: text, or text by language.
    labels : dict, optional
        What to call variables, shocks and parameters: text, or text by language.
    lang : {"en", "pt"}, default "en"
        The language of the text.
    scenarios : dict, optional
        Conditions on a fit's forecast, each a `brmacro.bvar.Scenario`, by name.
    evaluation : Evaluation, optional
        What `evaluate` returned. Its first model is set against its second.
    units : {"fractions", "percent"}, optional
        Those of the model's variables. The responses are then drawn in percent.

    Returns
    -------
    pathlib.Path
        The page, report.html.

    Examples
    --------
    >>> import brmacro
    >>> brmacro.report.write_dsge_report(brmacro.dsge.read_model("endo"), "indexation", horizon=8).name
    'report.html'
    """
    check_folder(folder := Path(out))
    named = models if isinstance(models, Mapping) else {"dsge": models}
    if not named or not all(isinstance(model, Subject) for model in named.values()):
        raise BrmacroError("A DSGE's report is of what `read_model` or its `fit` returns, or of several by name.")
    if units not in UNITS:
        raise unknown("unit", str(units), ["fractions", "percent"])
    request = Request(horizon, shown, smoothed, experiments or {}, scenarios=scenarios or {}, units=units)
    write_results(named, request, folder, title, None, lang, labels or {}, evaluation=evaluation)
    return folder / "report.html"


def write_results(
    models: Mapping[str, Subject],
    request: Request,
    folder: Path,
    title: Wording | None,
    description: Wording | None,
    lang: str,
    labels: Mapping[str, Wording],
    earlier_notices: Sequence[Notice] = (),
    inputs: Mapping[str, bytes] | None = None,
    evaluation: Evaluation | None = None,
    readings: Sequence[Notice] = (),
) -> tuple[Finding, list[Notice], pd.DataFrame]:
    """Returns the finding, the warnings, and the table for the terminal."""
    comparison = BreakComparison({name: own for name, own in models.items() if isinstance(own, DSGEFit)})
    require_same_observations(estimation_of(fit).posterior.observed for fit in comparison.fits.values())
    blend = ModelOrVar.of(comparison.fits)
    if tests_a_break := not comparison.evidence.empty:
        models = {comparison.lead: models[comparison.lead], **models}
    plain = {name: subject.model if isinstance(subject, DSGEFit) else subject for name, subject in models.items()}
    for model in plain.values():
        request.check(model)
    paths = {name: plain[name].perfect_foresight() for name, subject in models.items() if is_foreseen(subject)}
    results: dict[str, Results] = {}
    for name, subject in models.items():
        # A foreseen path needs no steady state, nor any shock.
        with suppress(*[BrmacroError] * (name in paths)), collect_notices() as told:
            results |= {name: Results.of(subject, request)} if plain[name].shocks else {}
        earlier_notices = [*earlier_notices, *(told if len(results) == 1 else ())]
    fits = {name: result.fit for name, result in results.items() if result.fit}
    say = Language(lang, {**file_of(next(iter(plain.values()))).reading.long_names, **labels})
    scores = None
    if evaluation is not None:
        main_name, reference, *_ = evaluation.forecasts["model"].unique()
        scores = EvaluationView(evaluation, main_name, reference, split=request.split)
    notices = list(dict.fromkeys([*earlier_notices, *_notices(fits)]))
    foreseen = Foreseen(plain[next(iter(paths))], paths, request.shown, say) if paths else None
    shown = {name: result for name, result in results.items() if name not in paths or result.sized_shocks}
    compared, worded = (
        comparison if tests_a_break else blend,
        say.knowing(UNITS["percent"]) if request.units == "percent" else say,
    )
    page = DsgePage(
        plain, shown, foreseen, compared, scores, request, notices, worded, title, description, readings
    ).build()
    stems = file_stems(models)
    summaries = {name: _summary(model, results.get(name), stems[name]) for name, model in plain.items()}
    first = next(iter(summaries.values()))
    summary: dict[str, Any] = {
        "models": summaries,
        **{key: first[key] for key in ("parameters", "log_posterior_at_mode") if key in first},
        **({"break_evidence": comparison.graded()} if tests_a_break else {}),
        **({"model_or_var": blend.evidence.to_dict("index")} if blend else {}),
        "seed": next(iter(fits.values())).seed if fits else request.seed,
        "warnings": [notice.en for notice in notices],
        "finding": [page.finding.headline, *page.finding.sentences],
    }
    main = next(iter(shown.values()), None)
    sheets = (
        response_sheets(main.summaries["irf"].isel(date=[-1], shock=slice(_MOST_SHEETS)), [""], say) if main else []
    )
    tables = _tables(plain, results, paths, request) | dict(scores.tables() if scores else ())
    tables |= {"model_or_var": blend.evidence.reset_index()} if blend else {}
    files = page.files(say) | table_files(tables, list(sheets))
    publish(
        folder,
        files | {f"{stems[name]}.nc": pack_fit(estimation_of(fit)) for name, fit in fits.items()} | dict(inputs or {}),
        summary,
    )
    if main and main.fit:
        return (
            page.finding,
            notices,
            main.fit.parameters[["mode", "mean", "sd", "ess_bulk", "r_hat"]].dropna(axis=1, how="all"),
        )
    return (
        page.finding,
        notices,
        foreseen.table_of_changes if foreseen else next(iter(shown.values())).moments.round(12),
    )


def _notices(fits: Mapping[str, DSGEFit]) -> Iterator[Notice]:
    for notice in dict.fromkeys(notice for fit in fits.values() for notice in fit.notices):
        names = [name for name, fit in fits.items() if notice in fit.notices]
        yield notice if len(names) == len(fits) else notice.about(", ".join(names))


def _tables(
    models: Mapping[str, DSGE], results: Mapping[str, Results], paths: Mapping[str, pd.DataFrame], request: Request
) -> dict[str, pd.DataFrame]:
    frames: dict[str, dict[str, pd.DataFrame]] = {}
    for name, model in models.items():
        if name in paths:
            long = paths[name][model.variables].rename_axis(columns="variable").unstack()
            frames.setdefault("paths", {})[name] = long.reset_index(name="estimate")
        if name not in results or not results[name].fit:
            with suppress(BrmacroError):  # a foreseen path may end elsewhere
                steady = model.steady_state().reset_index(name="estimate")
                frames.setdefault("steady_state", {})[name] = steady
    for name, result in results.items():
        own = {
            key: summary.to_dataframe(list(summary["estimate"].dims)).reset_index()
            for key, summary in result.summaries.items()
        }
        shares = result.decomposition.rename_axis(columns="shock").stack().reset_index(name="estimate")
        own |= {"moments": result.moments.reset_index(), "fevd_unconditional": shares, "roots": result.roots}
        if result.fit:
            own["parameters"] = result.fit.parameters.reset_index()
            own["measurement_errors"] = result.fit.measurement_errors.reset_index()
            own["predictive_moments"] = result.fit.predictive_moments.reset_index()
            own["slices"] = result.slices
            own["historical"] = own["historical"].dropna()
        if "irf_difference" in own:
            own["irf_difference"].insert(1, "baseline", result.summaries["irf"]["date"].item(0))
        if "forecast" in own:
            own["forecast"].insert(0, "scenario", "baseline")
        for key, table in result.scenarios.tables():
            own[key] = pd.concat([own.get(key), table])
        for key, table in own.items():
            frames.setdefault(key, {})[name] = table
    tables = {key: pd.concat(parts, names=["model", None]).reset_index("model") for key, parts in frames.items()}
    if request.periods and results:
        path = next(iter(results.values())).solution.simulate(request.periods, seed=request.seed)
        tables["simulation"] = path.reset_index(drop=True)
    return tables


def _summary(model: DSGE, result: Results | None, stem: str) -> dict[str, Any]:
    summary: dict[str, Any] = {"n_obs": 0, "log_evidence": None, "log_evidence_se": None, "determinate": bool(result)}
    if not (fit := result and result.fit):
        return summary | {"values": model.parameters.to_dict()}
    paths = {f"{key}_share": estimation_of(fit).share_of_paths(key) for key in ("diverging", "at_the_edge")}
    about: dict[str, Any] = {
        "n_obs": fit.n_obs,
        "file": f"{stem}.nc",
        "observables": list(fit.data),
        "sampling": dict(estimation_of(fit).sampling) | paths,
    }
    about |= {"scenarios": result.scenarios.facts()} if result and result.scenarios.forecasts else {}
    return summary | dict(estimation_of(fit).facts) | about | {"parameters": fit.parameters.to_dict("index")}
