"""The reports of a simulation, and of shocks against a baseline."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from ...errors import BrmacroError
from ...estimation import Paths
from ...sfc.model import file_of
from ...sfc.parsing import experiment
from ..frame.language import Language
from ..frame.names import file_stems
from ..frame.page import Block, Finding, Folded
from .frame import Frame

_NEUTRAL = 1e-6
_MOST_NAMED = 4


def write_simulation(
    frame: Frame, path: pd.DataFrame, error: float, bands: Paths | None, folder: Path
) -> tuple[Finding, pd.DataFrame]:
    model, say = frame.model, frame.say
    steady, eigenvalues = model.steady_states(), model.eigenvalues()
    shown = [name for name in frame.shown if name in steady]

    def paths() -> Iterator[Block]:
        curves = (
            {say("sfc.path"): path} if bands is None else {say("figure.median"): bands.summary, say("sfc.path"): path}
        )
        caption = say("sfc.path_caption" if bands is None else "sfc.bands_caption")
        yield frame.paths("path", caption + frame.glossary(frame.settings.get("vary", ())), curves)

    def steady_states() -> Iterator[Block]:
        if len(steady):
            yield frame.numbers(
                "steady_states", say("sfc.steady_caption"), "", steady[[*shown, "radius"]].rename(index=lambda i: i + 1)
            )
            values = eigenvalues[eigenvalues["modulus"] > 5e-5].set_index("steady_state").rename(index=lambda i: i + 1)
            values = values.round(8).rename(columns=lambda name: say(f"column.{name}"))
            yield Folded(say("sfc.fold_eigenvalues"), [frame.numbers("eigenvalues", "", "", values)])

    sentences = [_on_the_steady_state(frame, steady)]
    if len(steady) and shown:
        values = [f"{say.label(name)} {say.significant(steady[name][0], 4)}" for name in shown[: 2 * _MOST_NAMED]]
        sentences.append(say("sfc.steady_values", values="; ".join(values)))
    tables = {
        "path": path.reset_index(),
        "steady_states": steady.reset_index(names="steady_state"),
        "eigenvalues": eigenvalues,
    }
    if bands is not None:
        tables["bands"] = bands.to_frame().rename(columns={"date": "t"}).astype({"t": int})
    facts = {"accounting_error": error if file_of(model).program.checks else None}
    finding = frame.write(
        folder,
        [*sentences, _on_the_accounting(frame, error, len(path))],
        {"paths": paths, "steady": steady_states},
        tables,
        facts,
    )
    return finding, path[frame.shown].iloc[[0, -1]].drop_duplicates().T


def write_shocks(
    frame: Frame, shocks: Mapping[str, str], periods: int, warmup: int, folder: Path
) -> tuple[Finding, pd.DataFrame]:
    """`shocks` are by name."""
    model, say = frame.model, frame.say
    baseline, error = file_of(model).path(periods, None, warmup)
    paths = {}
    for name, shock in shocks.items():
        try:
            paths[name], own_error = file_of(model).path(periods, shock, warmup)
        except BrmacroError as fault:
            raise BrmacroError(f"{name}: {fault}") from None
        error = max(error, own_error)
    statics = _statics(frame, periods, warmup)
    columns = [name for name in frame.shown if name in statics]

    def glossary(name: str) -> str:
        return frame.glossary(change.name for change in experiment(file_of(model).shock_text(shocks[name])).changes)

    def experiments() -> Iterator[Block]:
        for name, stem in file_stems(paths).items():
            curves = {say.label(name): paths[name], say("figure.baseline"): baseline}
            shock = _in_words(file_of(model).shock_text(shocks[name]), say)
            caption = say("sfc.experiment", name=say.label(name), shock=shock) + glossary(name)
            yield frame.paths(f"experiment_{stem}", caption, curves)
        if paths:
            gaps = {say.label(name): path - baseline for name, path in paths.items()}
            yield Folded(say("sfc.gaps"), [frame.paths("gaps", say("sfc.gaps"), gaps, with_zero=True)])

    def table() -> Iterator[Block]:
        caption = say("sfc.statics") + ("" if statics["steady"].all() else f" {say('sfc.not_steady', period=periods)}")
        yield frame.numbers(
            "comparative_statics",
            caption,
            say("column.parameter"),
            statics[[*columns, "radius"]].rename(index={"baseline": say("figure.baseline")}),
        )

    long = [
        pd.DataFrame({"baseline": baseline.stack(), "value": path.stack(), "gap": (path - baseline).stack()})
        for path in paths.values()
    ]
    tables = {"path": baseline.reset_index(), "statics": statics.reset_index()}
    if long:
        tables["experiments"] = pd.concat(long, keys=list(paths), names=["experiment", "t", "variable"]).reset_index()
    sentences = [*_on_the_statics(frame, statics, columns)]
    for name, path in paths.items():
        gaps = (path - baseline)[frame.shown[:_MOST_NAMED]].iloc[-1]
        gaps = gaps.where(gaps.abs() > 1e-9 * baseline[gaps.index].abs().max(), 0.0)
        figures = "; ".join(f"{say.label(variable)} {say.significant(gap)}" for variable, gap in gaps.items())
        effect = say("sfc.effect", name=say.label(name), period=periods, gaps=figures)
        sentences.append(effect if name in model.experiments else effect + glossary(name))
    facts = {"accounting_error": error if file_of(model).program.checks else None}
    finding = frame.write(
        folder,
        [*sentences, _on_the_accounting(frame, error, periods)],
        {"experiments": experiments, "statics": table},
        tables,
        facts,
    )
    return finding, statics[[*columns[:8], "radius"]]


def _in_words(shock: str, say: Language) -> str:
    """An experiment's changes stay as they were written, and its periods are worded."""
    found = re.fullmatch(r"(.*?)\s+from\s+(\d+)(?:\s+to\s+(\d+))?\s*", shock)
    if not found:
        return shock
    return say("sfc.in_periods" if found[3] else "sfc.from_period", changes=found[1], first=found[2], last=found[3])


def _statics(frame: Frame, periods: int, warmup: int) -> pd.DataFrame:
    """Where there is no steady state, the last period stands in."""
    table = frame.model.comparative_statics().drop(columns="plausible").astype(float)
    table["steady"] = table["radius"].notna()
    for name in table.index[~table["steady"]]:
        with suppress(BrmacroError):
            last = frame.model.simulate(
                periods, shock=None if name == "baseline" else f"{name} = 1.1*{name}", warmup=warmup
            ).iloc[-1]
            table.loc[name, last.index.intersection(table.columns)] = last
    return table


def _on_the_statics(frame: Frame, statics: pd.DataFrame, columns: list[str]) -> Iterator[str]:
    say = frame.say
    gaps = (
        (statics[columns[0]] - statics.loc["baseline", columns[0]]).drop("baseline").dropna()
        if columns
        else pd.Series()
    )
    if gaps.empty:
        yield say("sfc.no_steady_state")
        return
    name = gaps.abs().idxmax()
    before, after = (say.significant(statics.loc[row, columns[0]], 4) for row in ("baseline", name))
    yield say(
        "sfc.strongest", parameter=frame.explained(name), variable=say.label(columns[0]), before=before, after=after
    )
    if count := int((statics["radius"] > 1 + _NEUTRAL).sum()):
        yield say("sfc.unstable_rows", count=count, total=len(statics))


def _on_the_steady_state(frame: Frame, steady: pd.DataFrame) -> str:
    if steady.empty:
        return frame.say("sfc.no_steady_state")
    radius = steady["radius"][0]
    key = "stable" if radius < 1 - _NEUTRAL else "neutral" if radius < 1 + _NEUTRAL else "unstable"
    return frame.say(f"sfc.{key}", radius=frame.say.fixed(radius, 4))


def _on_the_accounting(frame: Frame, error: float, periods: int) -> str:
    if not (checks := file_of(frame.model).program.checks):
        return frame.say("sfc.no_accounting")
    return frame.say("sfc.accounting", count=len(checks), periods=periods, error=frame.say.significant(error))
