"""The tables of a VAR's report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ...bvar.comparison.bayes_factors import compared_sample
from ...bvar.fit import sample_of
from ...bvar.models.minnesota.model import hyperparameter_summary
from ...bvar.notices import SIGNIFICANT
from ...data.periods import UNKNOWN
from ..frame.grades import STRONG
from ..frame.language import Language
from ..frame.page import Block, Paragraph
from ..frame.table import Cell, Row, Table
from .analysis.comparison import Analysis
from .analysis.fit import ModelResults

_UNREMARKABLE = {"outliers": [], "foreign": [], "prior_scale": 1, "jump_scale": 1, "noise": "normal"}


def evidence_table(analysis: Analysis, say: Language) -> Table:
    table = analysis.comparison.table
    if len(table) == 1 and table["log_evidence"].notna().all():
        ((name, _, evidence, error, _, score),) = table.itertuples()
        alone: Row = [say.model(name), Cell(say.fixed(evidence), f"± {say.fixed(error)}"), say.fixed(score)]
        return Table(
            "marginal_likelihood", say("caption.one_evidence"), say.columns("model log_evidence log_score"), [alone]
        )
    if table["log_evidence"].isna().all():
        scores = [[say.model(name), say.fixed(score)] for name, score in table["log_score"].items()]
        return Table(
            "log_scores",
            " ".join([say("caption.no_evidence"), *_on_training(analysis, say)]),
            say.columns("model log_score"),
            scores,
        )
    baseline = (
        analysis.constant
        if analysis.constant and np.isfinite(table["log_evidence"][analysis.constant])
        else analysis.comparison.best
    )
    rows: list[Row] = [
        [
            say.model(row.Index),
            Cell(
                say.fixed(row.log_evidence),
                "" if np.isnan(row.log_evidence) else f"± {say.fixed(row.log_evidence_se)}",
            ),
            say.fixed(row.log_evidence - table["log_evidence"][baseline], 1),
            Cell(say.probability(row.probability), marked=row.probability == table["probability"].max()),
            say.fixed(row.log_score),
        ]
        for row in table.itertuples()
    ]
    caption = say("caption.evidence", count=table["n_obs"].max(), baseline=say.model(baseline))
    if table["log_evidence"].isna().any():
        caption = " ".join([caption, say("caption.no_evidence"), *_on_training(analysis, say)])
    if analysis.comparison.break_dates is not None:
        caption += " " + say("caption.search_paid")
    return Table(
        "model_comparison", caption, say.columns("model log_evidence log_bayes_factor probability log_score"), rows
    )


def predictive_table(analysis: Analysis, say: Language) -> Iterator[Table]:
    if analysis.ranks_by_predictions:
        table, dates = analysis.comparison.predictive, analysis.comparison.scored_dates
        rows: list[Row] = [
            [say.model(name), say.fixed(log, 1), say.fixed(gap, 1), Cell(say.probability(chance), marked=not gap)]
            for name, log, gap, chance in table.itertuples()
        ]
        header = say.columns("model log_predictive_likelihood from_the_best probability")
        yield Table("predictive_comparison", say("caption.predictive", start=dates[0], end=dates[-1]), header, rows)


def _on_training(analysis: Analysis, say: Language) -> Iterator[str]:
    for name, fit in analysis.comparison.fits.items():
        if (training := sample_of(fit).training) is not None:
            yield say("caption.training", model=say.model(name), count=len(training))


def equations_table(analysis: Analysis, say: Language) -> Iterator[Table]:
    equations = analysis.comparison.equations
    if not equations.empty:
        rows: list[Row] = [
            [say.label(name), *(Cell(say.fixed(factor, 1), marked=factor >= STRONG) for factor in row)]
            for name, row in equations.iterrows()
        ]
        searched = "" if analysis.comparison.break_dates is None else " " + say("caption.equations_at_dates")
        yield Table(
            "breaks_by_equation",
            say("caption.equations") + searched,
            say.columns(" ".join(["equation", *equations])),
            rows,
        )


def one_step_tables(analysis: Analysis, say: Language) -> Iterator[Block]:
    comparison = analysis.comparison
    dates = comparison.scored_dates
    if dates.empty:
        return

    def table(measure: str) -> Table:
        values = comparison.one_step[measure]
        rows: list[Row] = []
        for variable in compared_sample(comparison).variables:
            row = values.xs(variable, level="variable")
            cells = [Cell(say.fixed(value), marked=len(row) > 1 and value == row.min()) for value in row]
            rows.append([say.label(variable), *cells])
        caption = say(f"caption.{measure}", start=dates[0], end=dates[-1])
        return Table(measure, caption, [say("column.variable"), *map(say.model, comparison.fits)], rows)

    yield from map(table, ("theil_u", "theil_u_changes"))


def shares_table(model: ModelResults, horizon: int, regimes: list[str], say: Language) -> Table:
    shares = model.shares.sel(horizon=horizon).transpose("response", "date", "shock")
    estimate, low, high = (100 * shares[key].to_numpy() for key in ("estimate", "q05", "q95"))
    rows: list[Row] = [
        [
            "" if d else say.label(response),
            regime,
            *(Cell(f"{e:.0f}", f"{a:.0f}–{b:.0f}") for e, a, b in zip(estimate[r, d], low[r, d], high[r, d])),
        ]
        for r, response in enumerate(shares["response"].to_numpy())
        for d, regime in enumerate(regimes)
    ]
    header = [*say.columns("variable regime"), *map(say.label, shares["shock"].to_numpy())]
    if len(regimes) == 1:
        header, rows = [header[0], *header[2:]], [[row[0], *row[2:]] for row in rows]
    return Table(
        f"variance_shares_{horizon}",
        say("caption.shares_table", when=say.after(horizon)),
        header,
        rows,
        1 + (len(regimes) > 1),
    )


def differences_table(model: ModelResults, horizon: int, say: Language) -> Iterator[Table]:
    if model.differences is None:
        return
    for date in model.differences["date"].to_numpy():
        change = model.differences.sel(date=date, horizon=horizon).transpose("response", "shock")
        columns = [change[key].to_numpy() for key in ("estimate", "probability_positive", "probability_negative")]
        rows: list[Row] = [
            [
                Cell(say.label(response), say.change_unit(response)),
                *(
                    Cell(
                        say.change(response, value),
                        say.probability(up) if up or down else "",
                        max(up, down) >= 0.95,
                    )
                    for value, up, down in zip(*(column[r] for column in columns))
                ),
            ]
            for r, response in enumerate(change["response"].to_numpy())
        ]
        caption = say(
            "caption.difference_table", when=say.after(horizon), date=date, baseline=change["baseline"].item()
        )
        yield Table(
            f"response_differences_{date}",
            caption,
            [say("column.response"), *map(say.label, change["shock"].to_numpy())],
            rows,
        )


def regimes_table(analysis: Analysis, say: Language) -> Table:
    rows: list[Row] = []
    for name, model in analysis.models.items():
        for regime, roots in zip(model.fit.regimes.itertuples(), model.fit.stability.itertuples()):
            rows.append(
                [
                    "" if regime.Index else say.model(name),
                    say.date(f"{regime.start} – {regime.end}"),
                    str(regime.n_obs),
                    f"{roots.explosive_share:.0%}",
                    say.fixed(roots.largest_root, 3),
                ]
            )
    return Table(
        "regimes", say("caption.regimes"), say.columns("model regime observations explosive largest_root"), rows, 2
    )


def residuals_table(name: str, model: ModelResults, say: Language) -> Table:
    tests = model.residual_tests
    rows: list[Row] = [
        [say.label(variable), *(Cell(say.p_value(p), marked=p < SIGNIFICANT) for p in row)]
        for variable, row in tests.iterrows()
    ]
    return Table(
        f"residual_tests_{name}",
        say("caption.residuals", model=say.model(name)),
        say.columns(" ".join(["variable", *tests])),
        rows,
    )


def lag_paragraph(analysis: Analysis, say: Language) -> Iterator[Paragraph]:
    if advice := analysis.lag_advice:
        yield Paragraph(
            say(
                "text.lag_advice",
                most=advice.most_lags,
                lags=analysis.comparison[analysis.comparison.best].model.lags,
                whiteness=say.p_value(advice.whiteness),
                normality=say.p_value(advice.normality),
                **advice.chosen,
            )
        )


def prior_tables(analysis: Analysis, say: Language) -> Iterator[Table]:
    for name, fit in analysis.comparison.fits.items():
        if fit.scales is not None:
            rows: list[Row] = [
                [
                    say.setting(key),
                    Cell(say.significant(row["estimate"]), say("word.fixed") if row["is_fixed"] else say.band(row)),
                ]
                for key, row in hyperparameter_summary(fit).iterrows()
            ]
            rows += [
                [f"{say.setting('scales')}: {say.label(key)}", say.significant(value)]
                for key, value in fit.scales.items()
            ]
            yield Table(
                f"prior_{name}",
                say("caption.minnesota", model=say.model(name)),
                say.columns("hyperparameter value"),
                rows,
            )


def specification_tables(analysis: Analysis, definitions: Mapping[str, str], say: Language) -> Iterator[Table]:
    sample = analysis.sample
    named = {name: definitions.get(name, name) for name in [*sample.variables, *sample.exogenous]}
    rows = [[name, text, say.label(name)] for name, text in (named | dict(analysis.request.derived)).items()]
    columns = 3 if any(name != label for name, _, label in rows) else 2
    yield Table(
        "variables", "", say.columns("variable definition meaning")[:columns], [row[:columns] for row in rows], columns
    )

    settings = {name: fit.model.to_table() for name, fit in analysis.comparison.fits.items()}
    for table in settings.values():
        if not table.get("breaks"):
            table.pop("jumps", None)
        for key in ("scales", "depends", "priors"):  # these have tables of their own
            table.pop(key, None)
        paper = table.pop("paper", {})
        table |= {f"paper.{key}": value for key, value in paper.items() if key != "roles"}
    keys = dict.fromkeys(key for table in settings.values() for key in table if table[key] != _UNREMARKABLE.get(key))
    rows = [[say.setting(key), *(_setting(table.get(key), say) for table in settings.values())] for key in keys]
    yield Table("settings", say("caption.settings"), ["", *map(say.model, settings)], rows, len(settings) + 1)


def _setting(value: object, say: Language) -> str:
    if isinstance(value, bool):
        return say("word.yes" if value else "word.no")
    if isinstance(value, list):
        return ", ".join(say.date(say("option.unknown") if own == UNKNOWN else own) for own in value) or "–"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_setting(own, say)}" for key, own in value.items())
    return "–" if value is None else say.option(value) if isinstance(value, str) else say.digits(f"{value:g}")
