"""Our results beside a publication's, with sentences on what differs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ....errors import Notice, listed
from ....translation import translated
from ...frame.language import Language
from ...frame.page import Block, Finding
from ...frame.table import Cell, Row, Table
from ..analysis.comparison import Analysis
from ..published import Claim, Published, PublishedModel
from .scenarios import means_tables


class _Pair(NamedTuple):
    keys: tuple[str, ...]
    ours: float
    theirs: float
    band: tuple[float, float] = (np.nan, np.nan)


@dataclass(frozen=True)
class Replication:
    published: Published
    parts: Sequence[Analysis]
    say: Language

    def notices(self) -> Iterator[Notice]:
        """Of the published figures that this run has nothing to set beside."""
        idle = []
        for name, figures in self.published.models.items():
            model = self._parts[name].models[name]
            horizons = {step for steps in figures.shares.values() for step in steps}
            lacks = {
                "matrix": figures.matrix and not self._matrix(name),
                "shares": horizons - set(model.shares["horizon"].to_numpy()),
                "price_level_test": figures.price_level_test and model.price_level_test is None,
            }
            idle += [f"{name}.{key}" for key in lacks if lacks[key]]
        if sum(len(table.rows) for table in self._claims()) < len(self.published.findings):
            idle.append("findings")
        if idle:
            yield translated("warning.published_not_shown", names=listed(idle))

    def finding(self) -> Finding:
        say = self.say
        headline, *sentences = [*self._on_predictions()] or [
            say("replication.title", source=say.choose(self.published.source))
        ]
        sentences += [*self._on_matrices(), *self._on_shares(), *self._on_the_price_level(), *self._on_scenarios()]
        return Finding(headline, sentences)

    def blocks(self) -> Iterator[Block]:
        say = self.say
        legend = say("replication.legend", source=say.choose(self.published.source))
        yield from self._claims()
        if self.published.scenarios:
            yield from means_tables(self.parts[0], self.parts[0].main, self.published.scenarios, say)
        for measure in ("theil_u", "theil_u_changes"):
            if any(getattr(figures, measure) for figures in self.published.models.values()):
                pairs = {name: self._errors(name, measure) for name in self._parts}
                yield self._table(measure, f"{say(f'replication.{measure}')} {legend}", "variable", pairs, 2)
        if any((pairs := {name: self._matrix(name) for name in self.published.models}).values()):
            yield self._table("matrix", f"{say('replication.matrix')} {legend}", "equation variable", pairs, 3)
        if any((pairs := {name: self._shares(name) for name in self.published.models}).values()):
            yield self._table("shares", f"{say('replication.shares')} {legend}", "variable horizon shock", pairs, 2)

    @property
    def _parts(self) -> dict[str, Analysis]:
        return {name: part for part in self.parts for name in part.models}

    def _figures(self, name: str) -> PublishedModel:
        return self.published.models.get(name, PublishedModel())

    def _errors(self, name: str, measure: str) -> list[_Pair]:
        ours, theirs = self._parts[name].comparison.one_step.loc[name, measure], getattr(self._figures(name), measure)
        return [_Pair((variable,), value, theirs.get(variable, np.nan)) for variable, value in ours.items()]

    def _matrix(self, name: str) -> list[_Pair]:
        model = self._parts[name].models[name]
        shocks, doubts = list(model.shocks.values())[-1], list(model.doubts.values())[-1]
        if not shocks.solutions:
            return []
        ours = shocks.solutions[min(doubts.asked_branch, len(shocks.solutions)) - 1].matrix
        theirs = self._figures(name).matrix
        return [
            _Pair((row, column), ours.loc[row, column], theirs.get(row, {}).get(column, np.nan))
            for row, column in product(ours, repeat=2)
            if row != column and (abs(ours.loc[row, column]) > 1e-12 or column in theirs.get(row, {}))
        ]

    def _shares(self, name: str) -> list[_Pair]:
        ours, pairs = self._parts[name].models[name].shares.isel(date=-1), []
        for variable, horizon in self._share_keys:
            if variable in ours["response"] and horizon in ours["horizon"]:
                theirs = self._figures(name).shares.get(variable, {}).get(horizon, {})
                for shock, row in ours.sel(response=variable, horizon=horizon).to_dataframe().iterrows():
                    band = row["q05"], row["q95"]
                    pairs.append(
                        _Pair((variable, str(horizon), shock), row["estimate"], theirs.get(shock, np.nan), band)
                    )
        return pairs

    @property
    def _share_keys(self) -> list[tuple[str, int]]:
        every = (figures.shares for figures in self.published.models.values())
        return list(dict.fromkeys((name, step) for shares in every for name, steps in shares.items() for step in steps))

    def _table(self, name: str, caption: str, header: str, pairs: Mapping[str, list[_Pair]], decimals: int) -> Table:
        say = self.say
        cells = {
            (pair.keys, name): Cell(
                say.fixed(pair.ours, decimals), "" if np.isnan(pair.theirs) else f"({say.fixed(pair.theirs, decimals)})"
            )
            for name, column in pairs.items()
            for pair in column
        }
        longest_first = sorted(pairs.values(), key=len, reverse=True)
        labels = dict.fromkeys(pair.keys for column in longest_first for pair in column)
        rows: list[Row] = [[*map(say.label, keys), *(cells.get((keys, name), "") for name in pairs)] for keys in labels]
        return Table(
            f"published_{name}", caption, [*say.columns(header), *map(say.model, pairs)], rows, len(header.split())
        )

    def on_figures(self) -> Iterator[str]:
        if pairs := [(claim.value, ours) for claim, ours in self._ours() if claim.value is not None]:
            count = sum(ours["q05"] <= theirs <= ours["q95"] for theirs, ours in pairs)
            source = self.say.choose(self.published.source)
            yield self.say("replication.figures", count=count, total=len(pairs), source=source)

    def _ours(self) -> Iterator[tuple[Claim, dict[str, Any]]]:
        """Beside a published value, ours is in the unit that the report shows."""
        part = self.parts[0]
        model = part.models[part.main]
        summaries = {"response": model.responses, "cumulative": model.cumulative, "share": model.shares}
        for claim in self.published.findings:
            summary, multiplier = summaries.get(claim.measure, model.differences), 1.0
            if claim.measure == "ratio":
                summary = model.ratios[claim.response].summary if claim.response in model.ratios else None
            elif claim.measure == "response" and claim.response not in model.responses["response"]:
                summary = model.shown(part.request)
            if summary is None or any(
                getattr(claim, key) not in summary[key] for key in ("shock", "response", "horizon")
            ):
                continue
            if claim.value is not None and claim.measure != "share":
                multiplier = 100 if claim.measure == "ratio" else part.quantities.units[claim.response].multiplier
            cell = summary.isel(date=-1).sel(shock=claim.shock, response=claim.response, horizon=claim.horizon)
            yield (
                claim,
                {key: multiplier * cell[key].item() for key in ("estimate", "q05", "q95")}
                | {"date": cell["date"].item()},
            )

    def _claims(self) -> Iterator[Table]:
        say, has_values = self.say, any(claim.value is not None for claim in self.published.findings)
        rows: list[Row] = []
        for claim, ours in self._ours():
            names = {"shock": say.label(claim.shock), "response": say.label(claim.response), "horizon": claim.horizon}
            figure = say(f"replication.{claim.measure}", date=ours["date"], **names)
            theirs = ["" if claim.value is None else say.significant(claim.value)] * has_values
            rows.append(
                [say.choose(claim.text), figure, *theirs, Cell(say.significant(ours["estimate"]), say.band(ours))]
            )
        if rows:
            yield Table(
                "published_findings",
                say("replication.claims", source=say.choose(self.published.source)),
                say.columns(f"claim figure {'theirs' * has_values} ours"),
                rows,
                2,
            )

    def _on_scenarios(self) -> Iterator[str]:
        say, pairs = self.say, []
        for name, projection in self.parts[0].models[self.parts[0].main].projections.items():
            ours = (
                {} if projection.means is None else projection.means.to_dataframe(["variable", "date"]).to_dict("index")
            )
            for variable, means in self.published.scenarios.get(name, {}).items():
                for period, theirs in means.items():
                    if (row := ours.get((variable, period))) and not np.isclose(row["q05"], row["q95"]):
                        pairs.append(_Pair((variable,), row["estimate"], theirs, (row["q05"], row["q95"])))
        counts = []
        for (variable,) in dict.fromkeys(pair.keys for pair in pairs):
            inside = [pair.band[0] <= pair.theirs <= pair.band[1] for pair in pairs if pair.keys == (variable,)]
            counts.append(
                say("replication.count_of", count=sum(inside), total=len(inside), variable=say.label(variable))
            )
        if counts:
            yield say("replication.means", counts=say.join(counts))

    def _on_predictions(self) -> Iterator[str]:
        say = self.say
        for part in self.parts:
            for other, fit in part.comparison.fits.items():
                if part.changing is None or len(fit.regimes) > 1 or part.comparison.scored_dates.empty:
                    continue
                ours, theirs = (np.array([p[1:3] for p in self._errors(n, "theil_u")]) for n in (part.changing, other))
                (ratios, published) = (ours / theirs).T
                facts = {
                    "model": say.model(part.changing),
                    "other": say.model(other),
                    "count": (ratios < 1).sum(),
                    "published": (published < 1).sum(),
                    "total": len(ratios),
                    "ratio": say.fixed(np.exp(np.log(ratios).mean())),
                    "published_ratio": say.fixed(np.exp(np.log(published).mean())),
                }
                if np.isnan(published).any():
                    yield say("replication.predicts", **facts)
                else:
                    yield say("replication.predicts_as_published", **facts)
                    yield say("replication.errors_as_published", **facts)

    def _on_matrices(self) -> Iterator[str]:
        counts = []
        for name in self._parts:
            if pairs := [pair for pair in self._matrix(name) if not np.isnan(pair.theirs)]:
                agreeing = sum(pair.ours * pair.theirs > 1e-12 for pair in pairs)
                counts.append(
                    self.say("replication.count", count=agreeing, total=len(pairs), model=self.say.model(name))
                )
        if counts:
            yield self.say("replication.signs", counts=self.say.join(counts))

    def _on_shares(self) -> Iterator[str]:
        say = self.say
        pairs = [(name, pair) for name in self._parts for pair in self._shares(name) if not np.isnan(pair.theirs)]
        if pairs:
            name, worst = max(pairs, key=lambda item: abs(item[1].ours - item[1].theirs))
            yield say(
                "replication.share_gaps",
                count=sum(pair.band[0] - 5e-4 <= pair.theirs <= pair.band[1] + 5e-4 for _, pair in pairs),
                total=len(pairs),
                width=f"{100 * np.mean([np.ptp(pair.band) for _, pair in pairs]):.0f}",
                model=say.model(name),
                variable=say.label(worst.keys[0]),
                horizon=worst.keys[1],
                shock=say.label(worst.keys[2]),
                ours=f"{worst.ours:.0%}",
                theirs=f"{worst.theirs:.0%}",
            )

    def _on_the_price_level(self) -> Iterator[str]:
        for name, part in self._parts.items():
            test, theirs = part.models[name].price_level_test, self._figures(name).price_level_test
            if test is not None and theirs:
                ours = self.say.join(map(self.say.p_value, test["p_value"]))
                published = self.say.join(map(self.say.fixed, theirs))
                yield self.say("replication.price_level", model=self.say.model(name), ours=ours, theirs=published)
