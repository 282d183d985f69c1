"""Any report's part on forecasts out of sample."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from ..data.periods import Date
from ..estimation.results.evaluation import AUTOREGRESSION, RANDOM_WALK, Evaluation
from .figures.breaks import draw_score_gaps
from .frame.language import Language
from .frame.names import file_stems
from .frame.page import Block, Folded, Paragraph, Picture
from .frame.table import Cell, Row, Table

_SIGNIFICANT = 0.05


@dataclass(frozen=True, eq=False)
class EvaluationView:
    evaluation: Evaluation
    main: str
    reference: str
    breaks: Sequence[pd.Period] = ()
    split: Date | None = None

    @cached_property
    def records(self) -> dict[str, pd.DataFrame]:
        """Against each outside forecast."""
        rows = self.evaluation.forecasts
        names = [name for name, own in rows.groupby("model", sort=False)["q05"] if own.isna().all()]
        return {name: self.evaluation.relative_errors(name, split=self.split) for name in names}

    @cached_property
    def tests(self) -> pd.DataFrame:
        return self.evaluation.diebold_mariano(self.reference)

    def tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        yield "evaluation", self.evaluation.to_frame()
        yield "evaluation_forecasts", self.evaluation.forecasts
        baselines = {name: self.evaluation.diebold_mariano(name) for name in (RANDOM_WALK, AUTOREGRESSION)}
        tests = pd.concat({self.reference: self.tests} | baselines, names=["against"])
        yield "evaluation_tests", tests.swaplevel(0, 1).reset_index()
        if self.records:
            yield "evaluation_benchmarks", pd.concat(self.records, names=["against"]).swaplevel(0, 1).reset_index()

    def against_benchmarks(self, say: Language) -> Iterator[str]:
        """On each one's first quantity and horizon."""
        for name, record in self.records.items():
            variable, horizon, _ = record.loc[self.main].index[0]
            (origins, whole), *parts = _of(record, self.main, variable, horizon).iterrows()
            text = say(
                "benchmark.record",
                quantity=say.label(variable),
                periods=say.periods(horizon),
                origins=say.date(origins),
                ratio=say.fixed(whole["ratio"]),
                benchmark=say.model(name),
                coverage=f"{whole['coverage_90']:.0%}",
            )
            if parts:
                ratios = (
                    say("benchmark.part", ratio=say.fixed(row["ratio"]), origins=say.date(own)) for own, row in parts
                )
                text += " " + say("benchmark.parts", parts=say.join(ratios))
            yield f"{text} {say('benchmark.significant' if whole['p_value'] < _SIGNIFICANT else 'benchmark.by_chance')}"

    def _benchmark_blocks(self, say: Language) -> Iterator[Block]:
        for (name, record), stem in zip(self.records.items(), file_stems(self.records).values()):
            rows: list[Row] = [
                [
                    say.model(model),
                    say.label(variable),
                    say.date(origins),
                    str(horizon),
                    str(count),
                    say.significant(rmse),
                    Cell(say.fixed(ratio), "" if pd.isna(p_value) else say.p_value(p_value), p_value < _SIGNIFICANT),
                    say.significant(bias, 2),
                    "–" if pd.isna(coverage) else f"{coverage:.0%}",
                ]
                for (
                    model,
                    variable,
                    horizon,
                    origins,
                ), count, rmse, ratio, p_value, bias, coverage in record.itertuples()
            ]
            header = say.columns("model variable origins steps count rmse rmse_ratio bias in_the_band")
            yield Table(f"benchmark_{stem}", say("benchmark.table", benchmark=say.model(name)), header, rows, 3)

    def sentences(self, say: Language) -> Iterator[str]:
        name, reference = self.main, self.reference
        test = self.tests.loc[name].xs((1, "joint_log_score"), level=["horizon", "score"]).iloc[0]
        gaps = self.evaluation.log_score_gaps(reference)[name]
        dates = gaps.index
        if not gaps.any():
            yield say("verdict.out_of_sample_same", model=say.model(name), reference=say.model(reference))
            return
        yield say(
            "verdict.out_of_sample_higher" if test["gain"] > 0 else "verdict.out_of_sample_lower",
            count=len(dates),
            start=dates[0],
            model=say.model(name),
            reference=say.model(reference),
            gap=say.fixed(abs(test["gain"])),
            p_value=say.p_value(test["p_value"]),
        )

    def blocks(self, say: Language) -> Iterator[Block]:
        evaluation = self.evaluation
        origins, reference = evaluation.forecasts["origin"], say.model(self.reference)
        windows = say("text.rolling", length=evaluation.window) if evaluation.window else say("text.expanding")
        yield Paragraph(
            say("text.evaluation", count=origins.nunique(), first=origins.min(), last=origins.max(), windows=windows)
        )

        yield from self._benchmark_blocks(say)
        gaps = evaluation.log_score_gaps(self.reference)
        breaks = [date for date in self.breaks if date > gaps.index[0]]
        draw = partial(draw_score_gaps, gaps={say.model(name): gaps[name] for name in gaps}, breaks=breaks, say=say)
        yield Picture("out_of_sample", say("caption.out_of_sample", reference=reference), draw)

        def table(measure: str, tested: str, key: str, show: Callable[[float], str], joint: bool = False) -> Table:
            p_values = self.tests["p_value"].xs(tested, level="score") if tested else pd.Series(dtype=float)
            caption = say(f"caption.{key}") + (f" {say('caption.tested', reference=reference)}" if tested else "")
            return _table(evaluation, evaluation.scores[measure], p_values, caption, show, joint, say)

        yield table("joint_log_score", "joint_log_score", "joint_log_score", say.fixed, joint=True)
        yield table("theil_u", "squared_error", "out_of_sample_theil_u", say.fixed)
        percent = "{:.0%}".format
        yield Folded(
            say("fold.scores"),
            [
                table("rmse", "squared_error", "rmse", say.significant),
                table("log_score", "log_score", "log_score", say.fixed),
                table("crps", "crps", "crps", say.significant),
                table("coverage_68", "", "coverage_68", percent),
                table("coverage_90", "", "coverage_90", percent),
            ],
        )


def _of(record: pd.DataFrame, *key: object) -> pd.DataFrame:
    """The rows of one model, variable and horizon, by their origins."""
    return record[[own[:3] == key for own in record.index]].droplevel([0, 1, 2])


def _table(
    evaluation: Evaluation,
    values: pd.Series,
    p_values: pd.Series,
    caption: str,
    show: Callable[[float], str],
    joint: bool,
    say: Language,
) -> Table:
    scored = values.dropna().index
    models, variables, steps = (
        [own for own in evaluation.forecasts[key].unique().tolist() if own in scored.unique(key)]
        for key in scored.names
    )
    horizons = sorted({step for step in (1, 3, 6, 12, max(steps, default=1)) if step in steps})

    def cell(key: tuple[str, str, int]) -> Cell:
        if key not in scored:
            return Cell("–")
        p_value = p_values.get(key, float("nan"))
        return Cell(show(values[key]), "" if pd.isna(p_value) else say.p_value(p_value), p_value < _SIGNIFICANT)

    rows: list[Row] = [
        [
            "" if horizon != horizons[0] else say("word.all") if joint else say.label(variable),
            str(horizon),
            *(cell((model, variable, horizon)) for model in models),
        ]
        for variable in (
            [max(variables, key=lambda name: (scored.get_level_values("variable") == name).sum())]
            if joint
            else variables
        )
        for horizon in horizons
    ]
    return Table(
        f"out_of_sample_{values.name}", caption, [*say.columns("variable steps"), *map(say.model, models)], rows
    )
