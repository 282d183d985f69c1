"""The report's part on how much its answer owes to the prior, and to the specification."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from ...frame.language import size_of
from ...frame.table import Cell, Row, Table
from ..analysis.prior_sensitivity import AS_FITTED, LEAST_SQUARES, is_weighted
from ..view import View
from .responses import shock_name


def prior_blocks(view: View) -> Iterator[Table]:
    say, question, table = view.say_of_responses, view.analysis.question, view.analysis.prior_sensitivity
    if table is None:
        return
    model, dates = view.analysis.models[question.model], table["date"].unique()
    rows: list[Row] = []
    for prior, own in table.groupby("prior", sort=False):
        by_date = own.set_index("date")
        cells = [_cell(view, by_date.loc[date]) if date in by_date.index else Cell("–") for date in dates]
        rows.append(
            [_prior(view, str(prior)), *cells, say.fixed(own["log_evidence"].iloc[0] - model.fit.log_evidence, 1)]
        )
    regimes = dict(zip(model.shocks, view.regimes(model)))
    headings = [regimes[date] for date in dates] if len(dates) > 1 else [say("column.answer")]
    caption = say("caption.priors", answer=_subject(view), model=say.model(question.model))
    yield Table("prior_sensitivity", caption, [say("column.prior"), *headings, say("column.log_bayes_factor")], rows)


def specification_blocks(view: View) -> Iterator[Table]:
    say, table = view.say_of_responses, view.analysis.specifications
    if table is not None:
        rows: list[Row] = [
            [
                _prior(view, AS_FITTED) if row["specification"] == AS_FITTED else say.label(row["specification"]),
                "–" if pd.isna(row["estimate"]) else _cell(view, row),
            ]
            for _, row in table.assign(disagrees=_changes_sign(table)).iterrows()
        ]
        caption = say("caption.specifications", answer=_subject(view))
        yield Table("specifications", caption, say.columns("specification answer"), rows)


def specification_sentences(view: View) -> Iterator[str]:
    if (table := view.analysis.specifications) is None or (others := table[1:].dropna()).empty:
        return
    say, ordered = view.say_of_responses, others.assign(disagrees=False).sort_values("estimate")
    low, high = (_cell(view, ordered.iloc[place]).text for place in (0, -1))
    text = say("verdict.specifications", count=len(others), low=low, high=high)
    if len(flipped := table["specification"][_changes_sign(table)]):
        text += " " + say("verdict.specifications_flip", names=say.join(f"“{say.label(name)}”" for name in flipped))
    yield text


def _changes_sign(table: pd.DataFrame) -> pd.Series:
    return table["estimate"] * table["estimate"].iloc[0] < 0


def prior_caveats(view: View) -> Iterator[str]:
    table = view.analysis.prior_sensitivity
    if table is None or not table["disagrees"].any():
        return
    say, model = view.say_of_responses, view.analysis.models[view.analysis.question.model]
    row = table[table["disagrees"]].iloc[0]
    is_weighed = row["prior"] == LEAST_SQUARES and is_weighted(model.fit)
    cell, regimes = _cell(view, row, say("word.to")), dict(zip(model.shocks, view.regimes(model)))
    is_aside = view.analysis.question.kind in ("verdict", "models")  # the headline is then of something else
    yield say(
        "verdict.rests_on_the_prior_or_noise" if is_weighed else "verdict.rests_on_the_prior",
        answer=say("answer.a_response") if is_aside else say("answer.the_answer"),
        subject=_subject(view) if is_aside else say("answer.it"),
        prior=say("prior.by_least_squares") if row["prior"] == LEAST_SQUARES else say("prior.with"),
        value=cell.text,
        band=cell.aside,
        regime=f" {say('word.in_regime', regime=regimes[row['date']])}" if table["date"].nunique() > 1 else "",
    )


def _prior(view: View, prior: str) -> str:
    keys = {AS_FITTED: "setting.as fitted", LEAST_SQUARES: "prior.least_squares"}
    return view.say(keys.get(prior, "prior.looser"), setting=prior)


def _subject(view: View) -> str:
    say, question = view.say_of_responses, view.analysis.question
    facts = {"name": say.response(question.quantity), "when": say.after(question.horizon), "date": question.date}
    key = question.kind if question.kind in ("ratios", "forecasts") else "responses"
    return say(f"answer.{key}", shock=shock_name(view, question.shock), **facts)


def _cell(view: View, row: pd.Series, joiner: str = "…") -> Cell:
    say, name = view.say_of_responses, view.analysis.question.quantity
    if view.analysis.question.kind == "forecasts":
        value = view.say.with_unit(view.say.value(name, row["estimate"]), view.say.value_unit(name))
        return Cell(value, view.say.value_band(name, row, joiner), row["disagrees"])
    return Cell(
        say.change_and_unit(name, row["estimate"], size_of(row)), say.change_band(name, row, joiner), row["disagrees"]
    )
