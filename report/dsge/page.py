"""The sections of a DSGE's report, in order. The first model leads."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version

import xarray as xr

from ...data.units.measure import MODEL_UNITS, Measure, Units
from ...dsge import DSGE, DSGEFit
from ...dsge.fit import estimation_of
from ...dsge.model import file_of
from ...errors import Notice
from ..evaluation import EvaluationView
from ..figures.forecasts import draw_forecasts
from ..figures.history import draw_counterfactual, draw_history
from ..figures.panels import COLOURS, MOST_DRAWN, Curve
from ..figures.paths import draw_paths
from ..figures.responses import draw_responses
from ..frame.language import Language, Wording
from ..frame.names import file_stems
from ..frame.page import (
    Block,
    Finding,
    Folded,
    Page,
    Paragraph,
    Picture,
    closing_sentences,
    reading_blocks,
    sections_of,
    warning_block,
)
from ..frame.table import Table
from . import tables
from .breaks import BreakComparison, changes_table
from .figures import draw_posteriors, draw_slices
from .foresight import Foreseen
from .model_or_var import ModelOrVar, is_blend
from .real_time import RealTime
from .results import Request, Results, shown_variables
from .verdict import sentences

UNITS = {
    None: MODEL_UNITS,
    "fractions": Units(default=Measure("gap")),
    "percent": Units(default=Measure("gap", factor=100)),
}
_MOST_SHOWN = 12
_WITH_VARIANTS, _ON_THE_FIRST_PAGE, _MOST_MODELS_DRAWN = 3, 6, 6


@dataclass(frozen=True)
class DsgePage:
    models: Mapping[str, DSGE]
    results: Mapping[str, Results]
    """Of the models that have a first-order solution to show."""
    foreseen: Foreseen | None
    comparison: BreakComparison | ModelOrVar | None
    evaluation: EvaluationView | None
    request: Request
    notices: Sequence[Notice]
    say: Language
    title: Wording | None
    description: Wording | None
    readings: Sequence[Notice]

    def build(self) -> Page:
        say, builders = self.say, dict[str, Callable[[], Iterator[Block]]](about=self._about, paths=self._paths)
        builders |= self._first_order if self.results else {}
        builders |= {"diagnostics": self._diagnostics, "specification": self._specification}
        first_order = (
            list(sentences(self.results, self.request, say, ranks=not self.comparison)) if self.results else []
        )
        foreseen = list(self.foreseen.sentences()) if self.foreseen else []
        compared = list(self.comparison.sentences(say)) if self.comparison else []
        if not self.comparison and any(map(is_blend, self._fits.values())):
            first_order.append(say("blend.no_table"))
        states = list(self._real_time.sentences(say)) if self._real_time else []
        ahead = [*self._main.scenarios.sentences(say)] if self.results else []
        ahead += [*self.evaluation.against_benchmarks(say), *self.evaluation.sentences(say)] if self.evaluation else []
        headline, *rest = *compared, *states, *foreseen, *first_order, *ahead, *closing_sentences(self.notices, say)
        title = say.choose(self.title or say("dsge.title", model=say.model(next(iter(self.models)))))
        sections, footer = sections_of(builders, say), say("dsge.footer", version=version("brmacro"))
        return Page(title, Finding(headline, rest), self._opening(), sections, footer)

    @property
    def _first_order(self) -> dict[str, Callable[[], Iterator[Block]]]:
        fit, builders = self._main.fit, dict[str, Callable[[], Iterator[Block]]]()
        if file_of(self._main.model).breaks.dates:
            builders["regimes"] = self._regimes
        if "irf_var" in self._main.summaries:
            builders["blend"] = self._blend
        if fit:
            builders |= {"estimates": partial(self._estimates, fit), "fit": partial(self._fit, fit)}
        builders |= {
            "experiments": self._experiments,
            "variants": self._variants,
            "steady_state": self._steady_state,
            "responses": self._responses,
            "shares": self._shares,
        }
        if fit:
            builders |= {"history": partial(self._history, fit), "forecasts": partial(self._forecasts, fit)}
            builders["scenarios"] = partial(self._main.scenarios.blocks, self.say)
        if self.evaluation:
            builders["evaluation"] = partial(self.evaluation.blocks, self.say)
        return builders

    def _opening(self) -> list[Table | Picture]:
        """Any foreseen path. Otherwise the first experiment or shock, and what drives the variables that are shown."""
        if self.foreseen:
            return [self.foreseen.picture, self.foreseen.table(is_short=True)]
        if self._real_time and not self.comparison:
            return [self._real_time.picture(self.say), self._real_time.table(self.say)]
        say, shown = self.say, self._shown[:_ON_THE_FIRST_PAGE]
        first = self._main.summaries.get("experiments", _sized(self._main)).isel(shock=[0])
        caption = f"{say('dsge.first_shock', name=say.label(first['shock'].item()))} {self._units} {self._bands}"
        picture = replace(self._grid("first_shock", caption, self._by_regime(first), shown), reflows=True)
        if self.comparison:
            return [picture, self.comparison.table(say)]
        return [picture, tables.leading_shocks_table(self._main, shown, say)]

    @property
    def _main(self) -> Results:
        return next(iter(self.results.values()))

    @property
    def _real_time(self) -> RealTime | None:
        return RealTime.of(self._main, self.request.real_time) if self.results else None

    @property
    def _name(self) -> str:
        return self.say.model(next(iter(self.results)))

    @property
    def _fits(self) -> dict[str, DSGEFit]:
        return {name: result.fit for name, result in self.results.items() if result.fit}

    @property
    def _shown(self) -> list[str]:
        return shown_variables(self._main.model, self.request)[: _MOST_SHOWN if self.request.shown else MOST_DRAWN]

    @property
    def _units(self) -> str:
        if self._scale:
            return self.say("dsge.in_percent")
        return "" if file_of(self._main.model).reading.is_linear else self.say("dsge.in_levels")

    @property
    def _scale(self) -> str | None:
        return self.request.units or ("fractions" if file_of(self._main.model).reading.options.loglinear else None)

    @property
    def _bands(self) -> str:
        return (
            self.say("caption.bands", model=self._name)
            if self._main.fit and estimation_of(self._main.fit).chains is not None
            else ""
        )

    def _grid(
        self, name: str, caption: str, curves: Mapping[str, xr.Dataset], shown: Sequence[str] = (), **options: object
    ) -> Picture:
        cut = [
            summary.sel(response=list(shown or self._shown)).isel(shock=slice(MOST_DRAWN))
            for summary in curves.values()
        ]
        drawn = [
            Curve(label, summary, COLOURS[i % len(COLOURS)]) for i, (label, summary) in enumerate(zip(curves, cut))
        ]
        say = self.say.knowing(UNITS[self._scale])
        return Picture(name, caption, partial(draw_responses, curves=drawn, say=say, **options))  # type: ignore[arg-type]

    def _by_regime(self, summary: xr.Dataset, name: str = "") -> dict[str, xr.Dataset]:
        name = name or next(iter(self.results))
        if not (dates := [date.lstrip("0") for date in file_of(self.results[name].model).breaks.dates]):
            return {self.say.model(name): summary.isel(date=0)}
        labels = [self.say("dsge.before", date=dates[0]), *(self.say("dsge.from", date=date) for date in dates)]
        return {label: summary.isel(date=i) for i, label in enumerate(labels)}

    def _regimes(self) -> Iterator[Block]:
        say, main = self.say, self._main
        if main.fit:
            yield changes_table(main.fit, say)
        yield Paragraph(say("dsge.regimes", model=self._name))
        gaps, dates = (
            main.summaries["irf_difference"].sel(shock=main.sized_shocks or slice(None)),
            file_of(main.model).breaks.dates,
        )
        curves = {say("dsge.from", date=date.lstrip("0")): gaps.isel(date=i) for i, date in enumerate(dates)}
        yield self._grid(
            "difference", say("dsge.difference") + f" {self._bands}", curves, self._shown[:_ON_THE_FIRST_PAGE]
        )

    def _blend(self) -> Iterator[Block]:
        say, ours = self.say, self._main.summaries["irf_var"].sel(shock=self._main.sized_shocks).isel(date=0)
        curves = {say("blend.of_the_var"): ours, say("blend.of_the_dsge"): _sized(self._main).isel(date=0)}
        yield self._grid("blend", say("blend.responses"), curves, list(ours["response"].to_numpy()[:MOST_DRAWN]))

    def _about(self) -> Iterator[Block]:
        if self.description:
            yield Paragraph(self.say.choose(self.description))

    def _paths(self) -> Iterator[Block]:
        if self.foreseen:
            yield Folded(self.say("foresight.fold"), [self.foreseen.table(is_short=False)])

    def _steady_state(self) -> Iterator[Block]:
        if not self._main.fit and not file_of(self._main.model).reading.is_linear:
            yield tables.steady_state_table(self._main.model, self.say)

    def _estimates(self, fit: DSGEFit) -> Iterator[Block]:
        say = self.say
        priors, modes = estimation_of(fit).posterior.priors.priors, fit.parameters["mode"]
        draw = partial(draw_posteriors, priors=priors, modes=modes, drawn=estimation_of(fit).draws, say=say)
        if (posterior := estimation_of(fit).posterior).has_priors:
            yield Picture("posteriors", say("dsge.posteriors", model=self._name), draw)
        if "regions" in estimation_of(fit).facts:
            yield tables.regions_table(fit, say)
        if self.request.published:
            yield tables.published_table(fit, self.request.published, say)
            yield from tables.published_responses(fit, self.request.published, say)
        for name, other in self._fits.items():
            table = tables.parameters_table(other, say)
            is_open = other is fit and not self.request.published
            yield table if is_open else Folded(say("dsge.fold_parameters", model=say.model(name)), [table])
        if modes.isna().any():
            return
        has_priors = posterior.has_priors and posterior.has_only_table_priors
        draw = partial(draw_slices, slices=self._main.slices, modes=modes, has_priors=has_priors, say=say)
        slices = Picture("slices", say("dsge.slices"), draw)
        yield slices if estimation_of(fit).chains is None else Folded(say("dsge.fold_slices"), [slices])

    def _fit(self, fit: DSGEFit) -> Iterator[Block]:
        say = self.say
        if bayesian := {
            name: own for name, own in self._fits.items() if estimation_of(own).facts["prior_mass_stable"] is not None
        }:
            yield tables.evidence_table(bayesian, say)
        if len(fit.predictive_moments):
            yield tables.predictive_table(fit, say)
        if fit.measurement_errors["sd"].any():
            yield tables.errors_table(fit, say)
        curve = Curve(
            say("figure.smoothed"), self._main.summaries["smoothed"].sel(variable=list(fit.data)[: 2 * _MOST_SHOWN])
        )
        yield Picture(
            "data",
            f"{say('dsge.data')} {self._bands}",
            partial(draw_counterfactual, curve=curve, actual=fit.data, say=say),
        )

    def _experiments(self) -> Iterator[Block]:
        say = self.say
        if (summary := self._main.summaries.get("experiments")) is not None:
            sizes = [
                _listing(name, {shock: say.significant(size) for shock, size in own.items()}, say)
                for name, own in self.request.experiments.items()
            ]
            caption = " ".join([say("dsge.experiments"), *sizes, self._bands])
            yield self._grid("experiments", caption, self._by_regime(summary), shares_scales=False)

    def _variants(self) -> Iterator[Block]:
        say, summaries, few = self.say, self._main.summaries, self._shown[:_WITH_VARIANTS]
        if (sweeps := summaries.get("sweeps")) is not None:
            curves = {say.label(name): sweeps.sel(sweep=name).rename(percent="horizon") for name in self.request.sweeps}
            ends = [
                _listing(name, {key: " → ".join(map(say.significant, pair)) for key, pair in own.items()}, say)
                for name, own in self.request.sweeps.items()
            ]
            yield self._grid(
                "sweeps",
                " ".join([say("dsge.sweeps"), *ends]),
                curves,
                few,
                across=(say("figure.percent"), [0, 40, 80]),
            )
        if (variants := summaries.get("irf_variants")) is not None:
            yield tables.multipliers_table(self._main, few, say)
            ends_only = dict.fromkeys([self.request.variants[0], self.request.variants[-1]])
            yield self._grid(
                "variants",
                say("caption.responses"),
                {say.label(name): variants.sel(variant=name) for name in ends_only},
            )

    def _responses(self) -> Iterator[Block]:
        say = self.say
        for name, stem in file_stems(self.results).items():
            curves = self._by_regime(_sized(self.results[name]), name)
            is_main = self.results[name] is self._main
            if is_main:
                grid = self._grid("responses", f"{say('caption.responses')} {self._units} {self._bands}", curves)
                yield Folded(say("fold.responses", model=say.model(name)), [grid])
            elif len(self.results) <= _MOST_MODELS_DRAWN and set(self._shown) <= set(
                self.results[name].model.variables
            ):
                yield Folded(
                    say("fold.responses", model=say.model(name)),
                    [self._grid(f"responses_{stem}", say("caption.responses"), curves)],
                )

    def _shares(self) -> Iterator[Block]:
        yield tables.decomposition_table(self._main, self.say)
        yield Folded(self.say("dsge.fold_moments"), [tables.moments_table(self._main, self.say)])

    def _history(self, fit: DSGEFit) -> Iterator[Block]:
        say, summaries, frequency = self.say, self._main.summaries, fit.data.index.freqstr
        if self._real_time and self.comparison:
            yield from (self._real_time.picture(say), self._real_time.table(say))
        known = summaries["smoothed"]["variable"].to_numpy().tolist()
        if unseen := [name for name in self.request.smoothed or known if name in known and name not in fit.data][
            :_MOST_SHOWN
        ]:
            draw = partial(
                draw_paths,
                curves=[Curve(self._name, summaries["smoothed"].sel(variable=unseen))],
                frequency=frequency,
                say=say,
            )
            yield Picture("smoothed", f"{say('dsge.smoothed')} {self._bands}", draw)
        observed = [name for name in self._shown if name in fit.data][:MOST_DRAWN] or list(fit.data)[:MOST_DRAWN]
        parts = summaries["historical"]["estimate"].sel(variable=observed)
        yield Picture("history", say("dsge.history"), partial(draw_history, parts=parts, frequency=frequency, say=say))
        curves = [Curve(self._name, summaries["shocks"].isel(shock=slice(_MOST_SHOWN)))]
        draw = partial(draw_paths, curves=curves, frequency=frequency, say=say)
        yield Folded(say("fold.shock_paths"), [Picture("shocks", f"{say('dsge.shocks')} {self._bands}", draw)])

    def _forecasts(self, fit: DSGEFit) -> Iterator[Block]:
        if (summary := self._main.summaries.get("forecast")) is not None:
            curves = [Curve(self._name, summary.isel(variable=slice(2 * _MOST_SHOWN)))]
            draw = partial(draw_forecasts, history=fit.data, curves=curves, say=self.say)
            yield Picture("forecasts", self.say("dsge.forecasts", end=str(fit.data.index[-1]).lstrip("0")), draw)

    def _diagnostics(self) -> Iterator[Block]:
        yield warning_block(self.notices, self.say)
        if self._fits:
            yield tables.sampler_table(self._fits, self.say)
        if not self.results:
            return
        if self._main.fit and estimation_of(self._main.fit).facts["unidentified"] == []:
            yield Paragraph(self.say("dsge.identified"))
        yield Folded(self.say("dsge.fold_roots"), [tables.roots_table(self._main, self.say)])

    def _specification(self) -> Iterator[Block]:
        yield from reading_blocks(self.readings, self.say)
        for name, model in self.models.items():
            file = file_of(model)
            settings = [*(f"{key} = {value}" for key, value in file.macros.items()), *file.reading.options.as_written()]
            source = f"{self.say.model(name)}: {file.origin}"
            yield Paragraph(f"{source} ({', '.join(settings)})." if settings else f"{source}.")
        is_fitted = bool(self.results and self._main.fit)
        yield tables.values_table(
            self._main.model if self.results else next(iter(self.models.values())), is_fitted, self.say
        )


def _sized(result: Results) -> xr.Dataset:
    return result.summaries["irf"].sel(shock=result.sized_shocks or slice(None))


def _listing(name: str, values: Mapping[str, str], say: Language) -> str:
    return f"{say.label(name)}: {'; '.join(f'{key} = {text}' for key, text in values.items())}."
