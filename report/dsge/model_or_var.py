"""Whether the data prefer the DSGE, a VAR that owes it nothing, or their blend."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...dsge import DSGEFit
from ...dsge.dsge_var.settings import WEIGHT
from ...dsge.fit import estimation_of
from ...dsge.model import file_of
from ...errors import collect_notices
from ..frame.grades import grade
from ..frame.language import Language
from ..frame.table import Cell, Row, Table
from .breaks import evidence_of

VAR = "minnesota"


def rival_var(lags: int) -> dict[str, object]:
    """The settings of a Bayesian VAR for series that, like a DSGE's observables, return to their means."""
    return {"kind": VAR, "lags": lags, "own_lag": 0.8, "sum_of_coefficients": False}


@dataclass(frozen=True, eq=False)
class ModelOrVar:
    fits: Mapping[str, DSGEFit]
    evidence: pd.DataFrame
    """By model: its `kind`, `log_evidence`, `log_evidence_se` and `probability`."""

    @classmethod
    def of(cls, fits: Mapping[str, DSGEFit]) -> ModelOrVar | None:
        """None unless one is a DSGE-VAR, and all have a marginal likelihood."""
        blends = [fit for fit in fits.values() if is_blend(fit)]
        if not blends or any(np.isnan(evidence_of(fit)[0]) for fit in fits.values()):
            return None
        rows = {name: ("blend" if is_blend(fit) else "dsge", *_renormalised(fit)) for name, fit in fits.items()}
        rows[f"{VAR}_" if VAR in rows else VAR] = "var", *_of_the_var(blends[0])
        table = pd.DataFrame.from_dict(rows, "index", columns=["kind", "log_evidence", "log_evidence_se"])
        odds = np.exp(table["log_evidence"] - table["log_evidence"].max())
        return cls(fits, table.assign(probability=odds / odds.sum()).rename_axis("model"))

    def sentences(self, say: Language) -> Iterator[str]:
        logs = self.evidence.groupby("kind")["log_evidence"].max().nlargest(2)
        best, second = (say(f"blend.{kind}") for kind in logs.index)
        gap = logs.iloc[0] - logs.iloc[1]
        yield say(f"blend.{grade(gap)}", best=best, second=second, gap=say.fixed(gap, 1))
        fit = next(fit for fit in self.fits.values() if is_blend(fit))
        weight = _weight(fit, say)
        yield say("blend.weight", weight=f"{weight.text} ({weight.aside})" if weight.aside else weight.text)
        if self.evidence["log_evidence_se"].isna().any():
            yield say("dsge.by_laplace", log=say.fixed(gap, 1))

    def table(self, say: Language) -> Table:
        rows: list[Row] = [
            [
                say.model(name),
                say(f"blend.{kind}"),
                _weight(self.fits[name], say) if kind == "blend" else "∞" if kind == "dsge" else "–",
                Cell(say.fixed(log, 1), "" if math.isnan(error) else f"± {say.fixed(error)}"),
                Cell(say.probability(chance), marked=chance == self.evidence["probability"].max()),
            ]
            for name, kind, log, error, chance in self.evidence.itertuples()
        ]
        header = say.columns("model what_it_is dsge_weight log_evidence probability")
        return Table("model_or_var", say("blend.table"), header, rows, 2)


def is_blend(fit: DSGEFit) -> bool:
    return file_of(fit.model).reading.var.is_blend


def _renormalised(fit: DSGEFit) -> tuple[float, float]:
    """The VAR's prior integrates to one, so the DSGE's must too, over the values that have a solution."""
    (log, error), facts = evidence_of(fit), estimation_of(fit).facts
    return log - math.log(facts["prior_mass_within_bounds"] * (facts["prior_mass_stable"] or 1.0)), error


def _of_the_var(blend: DSGEFit) -> tuple[float, float]:
    from ...bvar import MinnesotaVAR

    observed = estimation_of(blend).posterior.observed
    dates, model = observed.table.index, MinnesotaVAR.from_table(rival_var(observed.reading.var.lags), "the VAR")
    with collect_notices():
        fit = model.fit(observed.table, drop=list(dates[~observed.is_explained]), draws=20, seed=blend.seed)
    assert fit.n_obs == blend.n_obs and fit.log_evidence is not None
    return fit.log_evidence, fit.log_evidence_se or 0.0


def _weight(fit: DSGEFit, say: Language) -> Cell:
    if WEIGHT not in fit.parameters.index:
        return Cell(say.significant(fit.model.parameters[WEIGHT]))
    row = fit.parameters.loc[WEIGHT]
    return (
        Cell(say.significant(row["mode"]))
        if math.isnan(row["mean"])
        else Cell(say.significant(row["mean"]), say.band(row))
    )
