"""From fitted VARs to a folder with their report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..bvar.analysis import Analysis, analyse
from ..bvar.comparison import Comparison
from ..bvar.fit import Fit
from ..bvar.history import Without
from ..bvar.request import Request
from ..bvar.scenario import Scenario
from ..bvar.shocks.scheme import Scheme
from ..bvar.shocks.triangular import Recursive
from ..bvar.structural import HORIZON
from ..data.errors import BrmacroError, Notice
from ..data.periods import Date, as_dates
from ..estimation.evaluation import Evaluation
from ..estimation.parallel import Workers
from .language import Language, Wording
from .output import check_folder, publish
from .page import Finding
from .replication import Replication
from .var_files import result_files, summarise
from .var_page import Context, VarPage


def write_report(
    fits: Comparison | Fit,
    out: str | Path,
    *,
    identification: Scheme | None = None,
    other_identifications: Mapping[str, Scheme] | None = None,
    horizon: int = HORIZON,
    derived: Mapping[str, str] | None = None,
    cumulative: Sequence[str] = (),
    dates: Date | Iterable[Date] | None = None,
    scenarios: Mapping[str, Scenario] | None = None,
    counterfactuals: Mapping[str, Mapping[str, Any]] | None = None,
    history_from: Date | None = None,
    sensitivity: bool | None = None,
    evaluation: Evaluation | None = None,
    title: Wording | None = None,
    labels: Mapping[str, Wording] | None = None,
    lang: str = "en",
    workers: Workers = None,
) -> Path:
    """Write report.html, its figures, the tables and the saved fits to the folder `out`. Returns the page's path.

    The arguments are the study file's keys of the same names; `evaluation` is what `evaluate` returned for the
    same models. If it fails, `out` is left as it was.
    """
    say, folder = Language(lang, labels), Path(out)
    check_folder(folder)
    if isinstance(fits, Fit):
        fits = Comparison({fits.model.kind: fits})
    if not isinstance(fits, Comparison):
        raise BrmacroError(f"A report is of a Fit or a Comparison, not of a {type(fits).__name__}.")
    cumulated = [cumulative] if isinstance(cumulative, str) else cumulative
    request = Request(
        identification or Recursive(),
        horizon,
        derived or {},
        cumulated,
        as_dates(dates),
        sensitivity,
        scenarios or {},
        other_identifications or {},
        {
            name: Without.from_table(table, f"counterfactual '{name}'")
            for name, table in (counterfactuals or {}).items()
        },
        history_from,
    )
    write_analyses([analyse(fits, request, evaluation, workers)], folder, Context(title), say)
    return folder / "report.html"


def write_analyses(
    parts: Sequence[Analysis],
    folder: Path,
    context: Context,
    say: Language,
    earlier_notices: Sequence[Notice] = (),
    inputs: Mapping[str, bytes] | None = None,
) -> tuple[Finding, list[Notice]]:
    """The first of `parts` leads the report. The others are of models that explain other variables."""
    notices = list(
        dict.fromkeys([*earlier_notices, *(notice for part in parts for notice in part.notices(len(parts) > 1))])
    )
    if context.published:
        notices += Replication(context.published, parts, say).notices()
    page = VarPage(parts[0], context, notices, say, parts[1:]).build()
    summary = summarise(parts) | {
        "warnings": [notice.en for notice in notices],
        "finding": [page.finding.headline, *page.finding.sentences],
    }
    publish(folder, {**page.files(say), **result_files(parts), **(inputs or {})}, summary)
    return page.finding, notices
