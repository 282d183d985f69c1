"""The one sentence that answers a question on a shock, on a ratio or on the future."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....bvar.identification.scheme import sizes_of
from ....estimation.results.peaks import first_peak
from ...frame.language import Language, size_of
from ..analysis.question import own_variable
from ..sections.forecasts import range_text
from ..sections.responses import shock_name, shock_size
from ..view import View

_MOST_SCENARIOS = 3
_HUMP = 1.15  # a peak this far above the impact is worth stating
_SURE, _PROBABLE = 0.95, 0.84


def shock_headline(view: View) -> str:
    say, question, model = view.say_of_responses, view.analysis.question, view.main
    name, summary = question.quantity, model.shown(view.analysis.request).isel(date=-1).sel(shock=question.shock)
    row = _row(summary.sel(response=name, horizon=[question.horizon]).to_dataframe())
    side = "raises" if row["estimate"] > 0 else "lowers"
    sure = "" if row["q05"] * row["q95"] > 0 else "probably_" if row["q16"] * row["q84"] > 0 else None
    text = say(
        "headline.no_clear_effect" if sure is None else f"headline.{sure}{side}",
        shock=say("word.a_shock") if question.shock in model.fit.variables else shock_name(view, question.shock),
        size=_size(view),
        name=say.response(name),
        when=say.after(question.horizon),
        value=say.change_and_unit(name, row["estimate"] if sure is None else abs(row["estimate"]), size_of(row)),
        band=say.change_band(name, row, say("word.to")),
    )
    path = summary.sel(response=name).to_dataframe()
    peak = path.loc[path["estimate"].abs().idxmax()]
    if abs(peak["estimate"]) > _HUMP * abs(row["estimate"]) and peak["q16"] * peak["q84"] > 0 and peak.name:
        key = "headline.largest" if peak.name < path.index[-1] else "headline.at_the_end"
        text += say(key, value=_signed(say, name, peak["estimate"]), when=say.after(peak.name))
    if len(model.shocks) > 1:
        text = f"{say('word.in_regime', regime=view.regimes(model)[-1])}, {text}"
    return _sentence(text)


def ratio_headline(view: View) -> str:
    say, question = view.say, view.analysis.question
    name, model = question.quantity, view.analysis.models[question.model]
    ratio, asked = model.ratios[name], view.analysis.request.ratios[name]
    rows = ratio.summary.isel(shock=0, response=0).sel(horizon=question.horizon).to_dataframe()[-2:]
    label = say("word.the_ratio", name=name) if say.label(name) == name else say.label(name)
    facts = {"name": label, "when": say.after(question.horizon)}
    facts |= {"response": say.label(asked.response), "over": say.label(asked.over)}
    if rows["estimate"].isna().any():
        return _sentence(say("headline.no_ratio", **facts))
    like = max(size_of(row) for _, row in rows.iterrows())
    values = [say.change_and_unit(name, value, like) for value in rows["estimate"]]
    if ratio.differences is None:
        return _sentence(
            say("headline.ratio", value=values[0], band=say.change_band(name, _row(rows), say("word.to")), **facts)
        )
    change = ratio.differences.isel(date=-1, shock=0, response=0).sel(horizon=question.horizon)
    up, down = (change[key].item() for key in ("probability_positive", "probability_negative"))
    side, sure = "rose" if up > down else "fell", max(up, down)
    key = "same" if not sure else side if sure >= _SURE else f"probably_{side}" if sure >= _PROBABLE else "unclear"
    spans = [say("word.in_regime", regime=regime) for regime in view.regimes(model)[-2:]]
    if len(model.fit.regimes) == 2 and not view.analysis.request.dates:
        spans = [say("word.before", date=model.fit.regimes["start"].iloc[-1]), say("word.since_then")]
    regimes = dict(zip(("first_regime", "second_regime"), spans))
    chance = say.probability(up if key == "unclear" else sure)
    return _sentence(
        say(f"headline.ratio_{key}", one=values[0], other=values[1], probability=chance, **regimes, **facts)
    )


def forecast_headline(view: View) -> str:
    say, question, projections = view.say, view.analysis.question, view.main.projections
    name, ranges = question.quantity, view.analysis.request.ranges
    rows = {
        key: _row(own.path.sel(variable=name, date=[question.date]).to_dataframe()) for key, own in projections.items()
    }
    row, latest = rows.pop("baseline"), view.history([name])[name]
    if np.isnan(row["estimate"]):
        return _sentence(say("headline.no_forecast", name=say.label(name), date=question.date))

    def value(number: float) -> str:
        return say.with_unit(say.value(name, number), say.value_unit(name))

    facts = {"value": value(row["estimate"]), "band": say.value_band(name, row, say("word.to"))}
    text = say("headline.forecast", name=say.label(name), date=question.date, **facts)
    if not np.isnan(latest.iloc[-1]):
        text += say("headline.against", value=value(latest.iloc[-1]), date=latest.index[-1])
    if name in ranges:
        chance = projections["baseline"].probabilities[name]["outside"].rename(index=str)[question.date]
        text += say("headline.outside", probability=say.probability(chance), range=range_text(name, ranges[name], say))
    under = [say("headline.under", value=value(own["estimate"]), scenario=say.label(key)) for key, own in rows.items()]
    return _sentence(text + (say("headline.scenarios", values=say.join(under[:_MOST_SCENARIOS])) if under else ""))


def _size(view: View) -> str:
    """By what the shock does to its own variable, whose peak may be far above its impact."""
    say, request, shock = view.say, view.analysis.request, view.analysis.question.shock
    own, size = own_variable(view.main, request, shock), sizes_of(request.scheme).get(shock)
    if own is None or (size and len(size.moves) > 1):
        return shock_size(request.scheme, shock, say)
    path = view.main.responses["estimate"].isel(date=-1).sel(shock=shock, response=own).to_numpy()
    impact, peak = (_signed(say, own, value) for value in (path[0], float(first_peak(path))))
    key = "with_peak" if abs(first_peak(path)) > _HUMP * abs(path[0]) else "draw"
    return say(f"size.{key}", variable=say.label(own), move=impact, peak=peak, periods="")


def _signed(say: Language, name: str, value: float) -> str:
    return say.change_and_unit(name, value, signed=True)


def _row(table: pd.DataFrame) -> pd.Series:
    return table.iloc[-1]


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
