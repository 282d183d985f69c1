"""The built-in panels' series, downloaded again from their producers."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from ..errors import BrmacroError, collect_notices, notify, quoted
from ..translation import translated
from .expressions.evaluate import evaluate_series
from .services.download import download
from .sources import builtin_panels, with_stated_units


def with_fresh_series(
    series: Mapping[str, pd.Series], sources: Sequence[str], used: Collection[str]
) -> dict[str, pd.Series]:
    """`series`, in which those that are `used` and come from a built-in panel run from its first date to today."""
    known = {name: facts for own in sources for name, facts in builtin_panels().get(own, {}).get("series", {}).items()}
    chosen = {name: known[name] for name in used if name in known}
    if kept := [name for name, facts in chosen.items() if "download" not in facts]:
        notify(translated("download.not_refreshed", names=quoted(kept)))
    fresh = {name: _downloaded(facts["download"], series[name]) for name, facts in chosen.items() if name not in kept}
    return {**series, **with_stated_units(fresh, {name: chosen[name]["unit"] for name in fresh})}


def _downloaded(expression: str, old: pd.Series) -> pd.Series:
    first = old.first_valid_index()
    parts = {
        name: x for code in re.findall("`(.*?)`", expression) for name, x in download(code, first.year, True).items()
    }
    with collect_notices():  # the month that is under way is left out
        new = evaluate_series({str(old.name): expression}, parts).iloc[:, 0]
    if new.index.freq != old.index.freq or new.loc[first:].isna().all():
        raise BrmacroError(f"The download of '{old.name}' has other dates than the built-in series. Run without it.")
    return new.loc[first : new.last_valid_index()]
