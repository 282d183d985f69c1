"""Warnings about fitted and identified VARs. Each speaks once for all the places, model and date, that it fits."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ..errors import Notice, listed, quoted
from .core.regimes import shortest_regime
from .identification.shocks import Shocks

if TYPE_CHECKING:
    from .fit import Fit

SIGNIFICANT = 0.01
_MANY_UNSOLVED = 0.05
# Near unit roots many draws are explosive by a hair, which bends no response within the horizon.
_MOSTLY_EXPLOSIVE, _BY_A_HAIR = 0.75, 1.003


def identification_notices(by_place: Mapping[str, Shocks]) -> Iterator[Notice]:
    def those(condition: Callable[[Shocks], object]) -> dict[str, Shocks]:
        return {place: shocks for place, shocks in by_place.items() if condition(shocks)}

    def where(found: Mapping[str, Shocks]) -> str:
        return "" if len(found) == len(by_place) else f" ({listed(found)})"

    for notice in dict.fromkeys(notice for shocks in by_place.values() for notice in shocks._doubts.notices):
        places = [place for place, shocks in by_place.items() if notice in shocks._doubts.notices]
        yield notice if len(places) == len(by_place) else notice.about(listed(places))
    if found := those(lambda shocks: shocks._doubts.weak_shocks):
        names = quoted(dict.fromkeys(name for shocks in found.values() for name in shocks._doubts.weak_shocks))
        yield Notice(
            f"The shocks {names} are weakly identified{where(found)}: the restrictions barely tell them apart, so "
            "they mix from draw to draw. Trust their bands, not their medians.",
            f"Os choques {names} são fracamente identificados{where(found)}: as restrições mal os distinguem, e "
            "eles se misturam de um sorteio a outro. Confie nas bandas, não nas medianas.",
        )
    if found := those(lambda shocks: shocks._doubts.branches >= max(shocks._doubts.asked_branch, 2)):
        count = _span([shocks._doubts.branches for shocks in found.values()], "d")
        asked = next(iter(found.values()))._doubts.asked_branch
        yield Notice(
            f"The identification has multiple solutions{where(found)}: {count} fit equally well. Results follow "
            f"number {asked}; the key 'solution' chooses another.",
            f"A identificação tem múltiplas soluções{where(found)}: {count} têm o mesmo ajuste. Os resultados "
            f"seguem a de número {asked}; a chave 'solution' escolhe outra.",
        )
    if found := those(lambda shocks: shocks._doubts.branches < shocks._doubts.asked_branch):
        asked = next(iter(found.values()))._doubts.asked_branch
        yield Notice(
            f"The identification has no solution number {asked}{where(found)}. Results follow the last one found.",
            f"A identificação não tem a solução {asked}{where(found)}. Os resultados seguem a última encontrada.",
        )
    if found := those(lambda shocks: not shocks._doubts.fits_centre):
        yield Notice(
            f"No matrix with the identifying pattern reproduces the estimated covariance{where(found)}. The "
            "closest one is shown, and the bands come from the draws that have an exact solution.",
            f"Nenhuma matriz com o padrão de identificação reproduz a covariância estimada{where(found)}. "
            "Mostra-se a mais próxima, e as bandas vêm dos sorteios que têm solução exata.",
        )
    if found := those(lambda shocks: shocks.unsolved_share >= _MANY_UNSOLVED):
        share = _span([shocks.unsolved_share for shocks in found.values()], ".0%")
        yield Notice(
            f"{share} of the draws have no solution for the identification{where(found)}, and are left out of "
            "the responses and shares.",
            f"{share} dos sorteios não têm solução para a identificação{where(found)} e ficam fora das "
            "respostas e das parcelas.",
        )
    if found := those(lambda shocks: shocks.test and shocks.test.p_value < 0.05):
        yield Notice(
            f"The likelihood-ratio test rejects the over-identifying restrictions at 5%{where(found)}.",
            f"O teste da razão de verossimilhança rejeita a 5% as restrições de sobreidentificação{where(found)}.",
        )


def date_notices(fit: Fit, reported: Sequence[str], may_have_a_break: bool) -> Iterator[Notice]:
    if shares_a_regime(fit, reported):
        yield Notice(
            f"Some of the dates {listed(reported)} fall in one regime, so their responses barely differ, if at all.",
            f"Algumas das datas {listed(reported)} caem num só regime, e suas respostas pouco ou nada diferem.",
        )
    if fit.break_dates is not None and may_have_a_break:
        possible = fit.break_dates[fit.break_dates > 0]
        for date in {possible.index[0], possible.index[-1]} & {*fit.regimes["start"]}:
            if min((fit.dates < date).sum(), (fit.dates >= date).sum()) <= shortest_regime(
                getattr(fit.model, "shortest_regime", None), fit.dates
            ):
                yield Notice(
                    f"The break in {date} is at the edge of the dates searched, so the true one may lie beyond, or "
                    "be a few outliers. Try a longer sample, or a lower 'shortest_regime'.",
                    f"A quebra em {date} está no limite das datas buscadas; a verdadeira pode estar além dele, ou "
                    "ser uns poucos valores extremos. Tente uma amostra maior, ou um 'shortest_regime' menor.",
                )


def shares_a_regime(fit: Fit, dates: Sequence[str]) -> bool:
    regimes = {fit._regime_at(pd.Period(date, fit.dates.freq)) for date in dates}
    return not fit.model._drifts and len(regimes) < len(dates)


def stability_notices(by_place: Mapping[str, pd.Series]) -> Iterator[Notice]:
    """From rows of `Fit.stability`."""
    shares = {place: row["explosive_share"] for place, row in by_place.items() if row["largest_root"] > _BY_A_HAIR}
    if found := {place: share for place, share in shares.items() if share >= _MOSTLY_EXPLOSIVE}:
        share = _span(list(found.values()), ".0%")
        where = "" if len(found) == len(by_place) else f" ({listed(found)})"
        yield Notice(
            f"{share} of the draws are explosive{where}. They are kept, so responses and forecasts fan out at "
            "long horizons. If some series trend together, keep only their stable combinations with 'levels'.",
            f"{share} dos sorteios são explosivos{where}. Eles são mantidos, e por isso respostas e previsões "
            "se abrem nos horizontes longos. Se há séries com tendência comum, mantenha só as combinações "
            "estáveis com 'levels'.",
        )


def residual_notices(p_values: pd.DataFrame, standardised: pd.DataFrame, could_have_outliers: bool) -> Iterator[Notice]:
    failing = {test: quoted(column.index[column < SIGNIFICANT]) for test, column in p_values.items()}
    if names := failing.get("seasonality"):
        yield Notice(
            f"The residuals of {names} are seasonal. Turn 'seasonal' on.",
            f"Os resíduos de {names} são sazonais. Ative 'seasonal'.",
        )
    if names := failing["autocorrelation"]:
        yield Notice(
            f"The residuals of {names} are autocorrelated, which can pass for a break. Try more lags.",
            f"Os resíduos de {names} são autocorrelacionados, o que pode passar por quebra. Tente mais defasagens.",
        )
    if names := failing["normality"]:
        sizes = standardised.loc[:, p_values["normality"] < SIGNIFICANT].abs().max(axis=1)
        dates = listed(sizes.nlargest(3).index.sort_values())
        yield Notice(
            f"The residuals of {names} are far from normal, so a few outliers may weigh on the evidence. "
            f"The largest are at {dates}." + " Adding unknown to 'outliers' finds such dates." * could_have_outliers,
            f"Os resíduos de {names} estão longe da normal, e uns poucos valores extremos podem pesar na "
            f"evidência. Os maiores estão em {dates}."
            + " Incluir unknown em 'outliers' os encontra."
            * could_have_outliers,
        )


def _span(values: list[float], form: str) -> str:
    return "–".join(dict.fromkeys(format(value, form) for value in (min(values), max(values))))
