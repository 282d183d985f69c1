"""The report's part on the past: what each shock did, and what would have happened without some."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ....bvar.fit import sample_of
from ....bvar.identification.historical_decomposition import counterfactual_dates
from ...figures.history import draw_counterfactual, draw_history
from ...figures.panels import MOST_DRAWN, Curve
from ...figures.paths import draw_paths
from ...frame.language import Language
from ...frame.names import file_stems
from ...frame.page import Block, Folded, Picture
from ..analysis.comparison import Analysis
from ..analysis.fit import Past
from ..view import View


def history_blocks(view: View) -> Iterator[Block]:
    analysis, drawn, prefix, say = view.analysis, view.variables, view.prefix, view.say
    model, title = analysis.models[analysis.main], say.model(analysis.main)
    if not isinstance(past := model.past, Past):
        return
    frequency = model.fit.dates.freqstr
    draw = partial(draw_history, parts=past.parts["estimate"].sel(variable=list(drawn)), frequency=frequency, say=say)
    yield Folded(say("fold.history"), [Picture(f"{prefix}history", say("caption.history", model=title), draw)])
    curves = [Curve(title, past.shocks.isel(shock=slice(MOST_DRAWN)))]
    draw_shocks = partial(draw_paths, curves=curves, frequency=frequency, say=say)
    yield Folded(say("fold.shock_paths"), [Picture(f"{prefix}shocks", say("caption.shock_paths"), draw_shocks)])
    for name, stem in file_stems(past.counterfactuals).items():
        summary, within = past.counterfactuals[name], _dates(analysis, name)
        names = [analysis.quantities.quoted[variable][0] for variable in drawn]
        shown = summary.sel(variable=names).isel(
            date=slice(max(sample_of(model.fit).steps(within[:1])[0] - 12, 0), None)
        )
        curve = Curve(say.label(name), shown)
        caption = say("caption.counterfactual", **_facts(analysis, name, say))
        yield Picture(
            f"{prefix}counterfactual_{stem}",
            caption,
            partial(draw_counterfactual, curve=curve, actual=view.history(names), say=say),
        )


def counterfactual_sentences(analysis: Analysis, say: Language) -> Iterator[str]:
    """At the last date with no shock, and for every variable that clearly differs then."""
    model = analysis.models[analysis.main]
    for name, summary in model.past.counterfactuals.items() if isinstance(model.past, Past) else ():
        date = _dates(analysis, name)[-1]
        gaps = (
            summary.sel(date=str(date), variable=model.fit.variables, drop=True).to_dataframe().T
            - sample_of(model.fit).levels.loc[date]
        ).T
        clear = gaps[
            (gaps["q05"] * gaps["q95"] > 0) & (gaps["estimate"].abs() > 1e-9 * sample_of(model.fit).levels.std())
        ]
        effects = "; ".join(
            f"{say.label(variable)} {say.banded_change(variable, row)}"
            for variable, row in clear[:MOST_DRAWN].iterrows()
        )
        key = "verdict.counterfactual" if effects else "verdict.counterfactual_unclear"
        yield say(key, effects=effects, **_facts(analysis, name, say))


def _dates(analysis: Analysis, name: str) -> pd.PeriodIndex:
    sample, choice = sample_of(analysis.comparison[analysis.main]), analysis.request.counterfactuals[name]
    return sample.span[counterfactual_dates(choice, sample, choice.without)]


def _facts(analysis: Analysis, name: str, say: Language) -> dict[str, object]:
    dates, shocks = _dates(analysis, name), analysis.request.counterfactuals[name].without
    return {"shocks": say.join(map(say.label, shocks)), "start": dates[0], "end": dates[-1]}
