"""Other specifications of a study's first model, under which its answer is given again."""

from __future__ import annotations

import pandas as pd

from ...bvar.comparison.bayes_factors import common_sample
from ...bvar.core.estimator import estimator_of
from ...bvar.core.sample import Sample
from ...bvar.kinds import MODELS
from ...bvar.model import Model
from ...errors import require_known
from ...estimation.runtime.settings import Dates, DateText, Settings, Texts, of_kind
from ...report.var.analysis.request import about
from .var_study import Study


class _Rows(Settings):
    variables: Texts | None = None
    start: DateText | None = None
    end: DateText | None = None
    drop: Dates | None = None


def specifications(study: Study, panel: pd.DataFrame, first: Model) -> dict[str, tuple[Model, Sample]]:
    """Each table changes some keys of the model, its variables and their order, or its dates."""
    found = {}
    for name, table in study.specifications.items():
        where = f"[specifications.{name}]"
        rows = _Rows.from_table({key: table[key] for key in table if key in _Rows.model_fields}, where)
        changes = {key: table[key] for key in table if key not in _Rows.model_fields}
        model = of_kind(MODELS, changes if "kind" in changes else first.to_table() | changes, where)
        variables = rows.variables or [own for own in panel if own not in study.exogenous]
        require_known("variable", [*variables, *model.exogenous], list(panel), where)
        dates = (getattr(study.data if getattr(rows, key) is None else rows, key) for key in ("start", "end", "drop"))
        with about(where[1:-1]):
            sample = common_sample(panel[list(dict.fromkeys([*variables, *model.exogenous]))], {name: model}, *dates)
            estimator_of(model).check(sample, study.output.draws)
        found[name] = model, sample
    return found
