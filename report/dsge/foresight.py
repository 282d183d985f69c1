"""What a report says of perfect-foresight paths."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...dsge import DSGE
from ..frame.language import Language
from ..frame.page import Picture
from ..frame.table import Table
from .figures import draw_foresight

_MOST_PANELS, _MOST_SHOCKS, _MOST_NAMED = 9, 3, 3
_STILL, _ARRIVED = 1e-9, 0.01


@dataclass(frozen=True, eq=False)
class Foreseen:
    """The paths of one or more models. The first leads."""

    model: DSGE
    paths: Mapping[str, pd.DataFrame]
    chosen: Sequence[str]
    say: Language

    def sentences(self) -> Iterator[str]:
        say, table = self.say, self.table_of_changes
        moving = [name for name in self._shown if name in self.model.variables and name in self._moving]
        changes = []
        for name in moving[:_MOST_NAMED]:
            row = table.loc[name]
            values = {key: say.significant(row[key]) for key in ("initial", "furthest", "terminal")}
            returns = abs(row["terminal"] - row["initial"]) <= _STILL * (1 + abs(row["initial"]))
            key = "foresight.returns" if returns else "foresight.moves"
            changes.append(say(key, name=say.label(name), period=int(row["period"]), **values))
        yield say("foresight.headline", changes="; ".join(changes)) if changes else say("foresight.still")
        yield say("foresight.solved", model=say.model(next(iter(self.paths))), periods=len(self._first) - 2)
        gaps = (self._first.iloc[-1] - self._first.iloc[-2]).abs() > _ARRIVED * np.ptp(self._first, axis=0)
        if far := [name for name in self.model.variables if gaps[name] and name in self._moving]:
            yield say("foresight.not_arrived", names=say.join(map(say.label, far[: 2 * _MOST_NAMED])))

    @cached_property
    def picture(self) -> Picture:
        """It stops where the paths have all but arrived, which is often long before the last period."""
        paths = self._first[self._shown]
        is_away = ((paths - paths.iloc[-1]).abs() > _ARRIVED * np.ptp(paths, axis=0)).any(axis=1)
        last = min(max(int(1.2 * is_away[is_away].index.to_numpy().max(initial=0)), 12), len(paths) - 1)
        cut = {self.say.model(name): own.loc[:last] for name, own in self.paths.items()}
        draw = partial(draw_foresight, paths=cut, names=self._shown, say=self.say)
        return Picture("foresight", self.say("foresight.figure", last=last), draw, reflows=True)

    @cached_property
    def table_of_changes(self) -> pd.DataFrame:
        paths = self._first[self.model.variables]
        periods = (paths - paths.iloc[0]).abs().idxmax()
        furthest = [paths.loc[period, name] for name, period in periods.items()]
        columns = {"initial": paths.iloc[0], "first": paths.iloc[1], "furthest": furthest, "period": periods}
        return pd.DataFrame(columns | {"terminal": paths.iloc[-1]})

    def table(self, is_short: bool) -> Table:
        say, changes = self.say, self.table_of_changes
        names = [name for name in self._shown if name in changes.index] if is_short else list(changes.index)
        rows = [
            [
                say.label(name),
                *(f"{x:.0f}" if key == "period" else say.significant(round(x, 12)) for key, x in row.items()),
            ]
            for name, row in changes.loc[names].iterrows()
        ]
        header = say.columns("variable initial first furthest period terminal")
        return Table("foresight" if is_short else "foresight_all", say("foresight.table"), header, rows)

    @property
    def _first(self) -> pd.DataFrame:
        return next(iter(self.paths.values()))

    @cached_property
    def _moving(self) -> list[str]:
        return list(self._first.columns[np.ptp(self._first, axis=0) > _STILL * (1 + self._first.abs().max())])

    @cached_property
    def _shown(self) -> list[str]:
        """The shocks that move, and then the variables."""
        shocks = [name for name in self._moving if name in self.model.shocks][:_MOST_SHOCKS]
        variables = (
            self.chosen or [name for name in self._moving if name in self.model.variables] or self.model.variables
        )
        return [*shocks, *variables][:_MOST_PANELS]
