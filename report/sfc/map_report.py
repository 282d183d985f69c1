"""The report of a map of the stable region."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...sfc import StabilityMap
from ..figures.canvas import Canvas
from ..figures.panels import COLOURS, GREY, INK, Curve, number_ticks, wrapped
from ..frame.language import Language
from ..frame.meanings import explained_table
from ..frame.page import Block, Finding, Picture
from ..frame.table import Cell, Row, Table
from .frame import Frame

MOST_ROWS = 50_000
_MOST_PANELS = 40


def write_map(frame: Frame, found: StabilityMap, folder: Path) -> tuple[Finding, pd.DataFrame]:
    say, counts, survivors = frame.say, found.counts, found.survivors
    accepted = survivors[survivors["by_simulation"]]
    missed = survivors[~survivors["by_simulation"]]
    shares = pd.DataFrame({"draws": counts, "percent": 100 * counts / found.draws})

    def region() -> Iterator[Block]:
        names = {
            key: say(f"sfc.{key}") for key in ("failed", "exploded", "converged", "by_simulation", "by_roots", "both")
        }
        rows = [
            [names.get(key) or say("sfc.and_also", condition=key), str(count), say.fixed(percent, 3)]
            for key, count, percent in shares.itertuples()
        ]
        caption = say("sfc.counts", periods=found.periods, tolerance=say.significant(found.tolerance))
        yield Table("draw_counts", caption, ["", say("column.draws"), "%"], rows)
        if len(accepted):
            draw = partial(_draw_densities, accepted=accepted[list(found.varied)], missed=missed, say=say)
            yield Picture("survivors", say("sfc.densities"), draw)
            yield _quartiles(frame, found)

    sentences = [
        say(
            "sfc.share",
            share=say.significant(shares.loc["by_simulation", "percent"]),
            count=len(accepted),
            total=found.draws,
        )
    ]
    if "by_roots" in counts:
        only_simulated = int(counts["by_simulation"] - counts["both"])
        sentences.append(
            say(
                "sfc.methods",
                share=say.significant(shares.loc["by_roots", "percent"]),
                missed=len(missed),
                others=only_simulated,
            )
        )
        if len(missed):
            slow = int((missed["radius"] ** found.periods * (1 - missed["radius"]) > found.tolerance * 1e-3).sum())
            sentences.append(
                say("sfc.slow", count=slow, total=len(missed), radius=say.fixed(missed["radius"].median(), 4))
            )
    if counts["failed"] + counts["exploded"]:
        sentences.append(say("sfc.lost", failed=counts["failed"], exploded=counts["exploded"]))
    if len(survivors) > MOST_ROWS:
        sentences.append(say("sfc.first_rows", count=MOST_ROWS))
    tables = {"survivors": survivors[:MOST_ROWS].reset_index(), "quartiles": found.quartiles().reset_index()}
    if "by_roots" in counts:
        tables["disagreements"] = survivors[survivors["by_roots"] != survivors["by_simulation"]][
            :MOST_ROWS
        ].reset_index()
    return frame.write(
        folder, sentences, {"region": region}, tables, {"counts": {key: int(x) for key, x in counts.items()}}
    ), shares


def _quartiles(frame: Frame, found: StabilityMap) -> Table:
    say, rows = frame.say, list[Row]()
    for name, low, median, high in found.quartiles().itertuples():
        theirs = [f"({say.fixed(x, 3)})" for x in frame.presentation.quartiles.get(name, ())] or ["", ""]
        rows.append(
            [
                name,
                Cell(say.significant(low), theirs[0]),
                say.significant(median),
                Cell(say.significant(high), theirs[1]),
            ]
        )
    caption = say("sfc.quartiles") + (f" {say('sfc.in_brackets')}" if frame.presentation.quartiles else "")
    header = [say("column.parameter"), "25%", "50%", "75%"]
    return explained_table("quartiles", caption, header, rows, frame.meanings, say)


def _draw_densities(canvas: Canvas, accepted: pd.DataFrame, missed: pd.DataFrame, say: Language) -> None:
    names, has_missed = list(accepted)[:_MOST_PANELS], len(missed) >= 20
    curves = [Curve(say("sfc.by_simulation"), xr.Dataset(), COLOURS[0], is_area=True)]
    if has_missed:
        curves.append(Curve(say("sfc.roots_only"), xr.Dataset(), COLOURS[1]))
    columns, margins = min(len(names), 4), (0.2, canvas.legend_height(curves) + 0.3, 0.3)
    grid = canvas.grid(-(-len(names) // columns), columns, height=1.0, margins=margins, gaps=(0.35, 0.55), widest=3.0)
    panels = [axes for row in grid for axes in row]
    for name, axes in zip(names, panels):
        counts, edges = np.histogram(accepted[name], int(np.clip(len(accepted) ** 0.5, 5, 30)), density=True)
        axes.stairs(counts, edges, fill=True, color=COLOURS[0], alpha=0.7)
        if has_missed:
            axes.stairs(
                *np.histogram(missed[name], 10, (edges[0], edges[-1]), density=True), color=COLOURS[1], baseline=None
            )
        low, first, median, third, high = accepted[name].quantile([0.05, 0.25, 0.5, 0.75, 0.95])
        box = {"whislo": low, "q1": first, "med": median, "q3": third, "whishi": high}
        y, height = -0.17 * counts.max(), 0.18 * counts.max()
        axes.plot([box["whislo"], box["q1"], np.nan, box["q3"], box["whishi"]], [y] * 5, color=GREY, lw=0.9)
        axes.plot(
            [first, third, third, first, first, median, median],
            y + height * np.array([-1, -1, 1, 1, -1, -1, 1]) / 2,
            color=INK,
            lw=0.9,
        )
        axes.yaxis.set_visible(False)
        axes.spines["left"].set_visible(False)
        number_ticks(axes.xaxis, say)
        axes.set_title(wrapped(name, 26, 1), y=1.0, pad=3)
    for axes in panels[len(names) :]:
        axes.remove()
    canvas.legend(curves)
