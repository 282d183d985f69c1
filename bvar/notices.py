"""Warnings about fitted and identified VARs. Each speaks once for all the places, model and date, that it fits."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence

import pandas as pd

from ..data.units.measure import INDEX
from ..errors import Notice, listed, quoted
from ..translation import translated
from .core.posterior import Posterior
from .core.regimes import shortest_regime
from .core.sample import Sample
from .identification.shocks import Doubts, Shocks

SIGNIFICANT = 0.01
_MANY_UNSOLVED = 0.05
# Near unit roots many draws are explosive by a hair, which bends no response within the horizon.
_MOSTLY_EXPLOSIVE, _BY_A_HAIR = 0.75, 1.003


def identification_notices(shocks: Mapping[str, Shocks], doubts: Mapping[str, Doubts]) -> Iterator[Notice]:
    """Both arguments go by place."""

    def where(places: Collection[str]) -> str:
        return "" if len(places) == len(shocks) else f" ({listed(places)})"

    for notice in dict.fromkeys(notice for own in doubts.values() for notice in own.notices):
        places = [place for place, own in doubts.items() if notice in own.notices]
        yield (
            notice
            if len(places) == len(doubts)
            else translated("identification.at", where=listed(places), notice=notice)
        )
    if places := [place for place, own in doubts.items() if own.weak_shocks]:
        names = quoted(dict.fromkeys(name for place in places for name in doubts[place].weak_shocks))
        yield translated("identification.weak_shocks", names=names, where=where(places))
    if places := [place for place, own in doubts.items() if own.branches >= max(own.asked_branch, 2)]:
        count, asked = _span([doubts[place].branches for place in places], "d"), doubts[places[0]].asked_branch
        yield translated("identification.several_solutions", where=where(places), count=count, asked=asked)
    if places := [place for place, own in doubts.items() if own.branches < own.asked_branch]:
        yield translated("identification.no_such_solution", asked=doubts[places[0]].asked_branch, where=where(places))
    if places := [place for place, own in doubts.items() if not own.fits_centre]:
        yield translated("identification.inexact", where=where(places))
    if places := [place for place, own in shocks.items() if own.unsolved_share >= _MANY_UNSOLVED]:
        share = _span([shocks[place].unsolved_share for place in places], ".0%")
        yield translated("identification.unsolved", share=share, where=where(places))
    if places := [place for place, own in shocks.items() if own.test and own.test.p_value < 0.05]:
        yield translated("identification.rejected", where=where(places))


def date_notices(posterior: Posterior, reported: Sequence[str], may_have_a_break: bool) -> Iterator[Notice]:
    if shares_a_regime(posterior, reported):
        yield translated("breaks.same_regime", dates=listed(reported))
    if posterior.break_dates is not None and may_have_a_break:
        possible = posterior.break_dates[posterior.break_dates > 0]
        for date in {possible.index[0], possible.index[-1]} & {*posterior.regimes["start"]}:
            shortest = shortest_regime(getattr(posterior.model, "shortest_regime", None), posterior.sample.dates)
            if min((posterior.sample.dates < date).sum(), (posterior.sample.dates >= date).sum()) <= shortest:
                yield translated("breaks.at_the_edge", date=date)


def shares_a_regime(posterior: Posterior, dates: Sequence[str]) -> bool:
    regimes = {posterior.regime_at(pd.Period(date, posterior.sample.dates.freq)) for date in dates}
    return not posterior.structure.drifts and len(regimes) < len(dates)


def stability_notices(by_place: Mapping[str, pd.Series], sample: Sample) -> Iterator[Notice]:
    """From rows of `Fit.stability`."""
    shares = {place: row["explosive_share"] for place, row in by_place.items() if row["largest_root"] > _BY_A_HAIR}
    if found := {place: share for place, share in shares.items() if share >= _MOSTLY_EXPLOSIVE}:
        share = _span(list(found.values()), ".0%")
        where = "" if len(found) == len(by_place) else f" ({listed(found)})"
        remedy = translated("estimate.take_logs", names=quoted(names)) if (names := _unlogged(sample)) else None
        yield translated(
            "estimate.explosive", share=share, where=where, remedy=remedy or translated("estimate.keep_levels")
        )


def _unlogged(sample: Sample) -> list[str]:
    """The variables that are indices, or else positive and steadily growing, and are not in logs."""
    levels, units = sample.levels.dropna(), sample.units
    return [
        name
        for name, x in levels.items()
        if units[name].form == "level"
        and not units[name].is_percentage
        and (units[name].unit == INDEX or (x.min() > 0 and x.iloc[-1] > 2 * x.iloc[0]))
    ]


def residual_notices(
    p_values: pd.DataFrame, standardised: pd.DataFrame, could_have_outliers: bool, has_a_break: bool
) -> Iterator[Notice]:
    failing = {test: quoted(column.index[column < SIGNIFICANT]) for test, column in p_values.items()}
    if names := failing.get("seasonality"):
        yield translated("residuals.seasonal", names=names)
    if names := failing["autocorrelation"]:
        yield translated("residuals.may_pass_for_a_break" if has_a_break else "residuals.autocorrelated", names=names)
    if names := failing["normality"]:
        sizes = standardised.loc[:, p_values["normality"] < SIGNIFICANT].abs().max(axis=1)
        dates = listed(sizes.nlargest(3).index.sort_values())
        remedy = translated("residuals.find_outliers") if could_have_outliers else ""
        yield translated("residuals.not_normal", names=names, dates=dates, remedy=remedy)


def _span(values: list[float], form: str) -> str:
    return "–".join(dict.fromkeys(format(value, form) for value in (min(values), max(values))))
