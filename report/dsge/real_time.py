"""Unobserved variables, such as the output gap: where they stand, and how much later data revise them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from ...estimation.results.result import BANDS
from ..figures.panels import COLOURS, Curve
from ..figures.paths import draw_paths
from ..frame.language import Language
from ..frame.page import Picture
from ..frame.table import Cell, Row, Table
from .results import Results

_TOO_RECENT = 0.1  # of the sample, at either end: the first estimates are the prior's, and the last are not yet revised


@dataclass(frozen=True, eq=False)
class RealTime:
    smoothed: xr.Dataset
    filtered: xr.DataArray
    frequency: str

    @classmethod
    def of(cls, results: Results, names: Sequence[str]) -> RealTime | None:
        if not results.fit or "filtered" not in results.summaries:
            return None
        smoothed, filtered = results.summaries["smoothed"], results.summaries["filtered"]["estimate"]
        known = {"variable": [name for name in names if name in smoothed["variable"]]}
        return (
            cls(smoothed.sel(known), filtered.sel(known), results.fit.data.index.freqstr) if known["variable"] else None
        )

    def sentences(self, say: Language) -> Iterator[str]:
        last = self.smoothed.isel(date=-1).to_dataframe()
        values = {
            say.label(name): say.significant(row["estimate"], 2) + f" ({_band(row, say)})" * self._has_bands
            for name, row in last.iterrows()
        }
        levels = [f"{name} {value}" for name, value in values.items()]
        yield say(
            "real_time.levels" if self._has_bands else "real_time.at_the_mode",
            date=last["date"].iloc[0].lstrip("0"),
            levels="; ".join(levels),
        )
        sizes = (f"{say.label(name)} {say.significant(self._revisions(name)[0], 2)}" for name in last.index)
        yield say("real_time.revisions", sizes="; ".join(sizes))

    def picture(self, say: Language) -> Picture:
        first = xr.Dataset(dict.fromkeys(["estimate", *BANDS], self.filtered))
        curves = [Curve(say("real_time.smoothed"), self.smoothed), Curve(say("real_time.filtered"), first, COLOURS[1])]
        return Picture(
            "real_time", say("real_time.figure"), partial(draw_paths, curves=curves, frequency=self.frequency, say=say)
        )

    def table(self, say: Language) -> Table:
        rows: list[Row] = []
        for name, row in self.smoothed.isel(date=-1).to_dataframe().iterrows():
            size, correlation = self._revisions(name)
            latest = Cell(say.significant(row["estimate"], 2), _band(row, say) * self._has_bands)
            rows.append([say.label(name), latest, say.significant(size, 2), say.fixed(correlation)])
        header = [say("column.variable"), *(say(f"real_time.{key}") for key in ("latest", "revision", "correlation"))]
        return Table("revisions", say("real_time.table"), header, rows)

    @property
    def _has_bands(self) -> bool:
        return bool((self.smoothed["q95"] > self.smoothed["q05"]).any())

    def _revisions(self, name: object) -> tuple[float, float]:
        """Their root mean square, and the correlation of the first estimates with today's."""
        cut = int(_TOO_RECENT * self.filtered.sizes["date"])
        now, then = (
            x.sel(variable=name).to_series().iloc[cut : -cut or None]
            for x in (self.smoothed["estimate"], self.filtered)
        )
        with np.errstate(all="ignore"):
            return float(np.sqrt(((now - then) ** 2).mean())), float(now.corr(then))


def _band(row: xr.Dataset, say: Language) -> str:
    return f" {say('word.to')} ".join(say.significant(float(row[key]), 2) for key in ("q05", "q95"))
