"""The method of Moreira, Fiorencio and Lima (1998) as published: separate equations, with tuned hyperparameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from .....data.periods import to_period
from .....errors import BrmacroError, Notice, unknown
from .....estimation.runtime.parallel import parallel_map
from .....estimation.runtime.settings import DateText, Settings, Whole
from .....estimation.statespace.unknown_variance import inverse_wishart_roots
from ....core.design import Design
from ....core.estimates import Estimates
from ....core.job import Job
from ....core.one_step import one_step_table
from ....core.regimes import FEWEST_SCORED, regime_of, scoring_start
from ....core.sample import Sample
from ..prior import variance_prior
from .equation import PaperEquation, TunedEquation
from .groups import Roles, equation_groups


class PaperMethod(Settings):
    """Each equation is a DLM in the data's own units. The prior variances H and those of the jump h are tuned.

    Args:
        tuning: Minimise the mean square of the one-step "errors", maximise their "likelihood", or "none": a wide H.
        tune_from: The first date of that objective. The default is a year after the last break.
        covariance_from: The first residual of the last regime's covariance. The default is that regime's start.
        starts: Of the search, which has several local optima.
        roles: The variables that play the paper's parts, if they are not called p, j, u and s.
    """

    tuning: Literal["errors", "likelihood", "none"] = "errors"
    tune_from: DateText | None = None
    covariance_from: DateText | None = None
    starts: Annotated[Whole, Field(ge=1, le=1000)] = 8
    roles: Roles = Field(default_factory=Roles)

    def _within(self, sample: Sample) -> Self:
        def kept(date: str | None, fewest: int) -> str | None:
            return (
                date if date and (sample.dates >= to_period(date, sample.dates, edge="start")).sum() >= fewest else None
            )

        changes = {
            "tune_from": kept(self.tune_from, FEWEST_SCORED),
            "covariance_from": kept(self.covariance_from, len(sample.variables) + 2),
        }
        return self.model_copy(update=changes)

    def _check(self, sample: Sample, starts: Sequence[pd.Period]) -> None:
        for role, name in self.roles:
            if name != Roles.model_fields[role].default and name not in sample.variables:
                raise unknown("variable", name, sample.variables, "paper.roles")
        scoring_start(self.tune_from, sample, list(starts[1:]), "tune_from")
        if self.tuning == "none" and len(starts) > 1:
            raise BrmacroError("The paper's untuned model has no break. Remove 'breaks', or choose another 'tuning'.")
        for start, rows in zip(starts, self._covariance_rows(sample, starts)):
            if rows.sum() < (needed := len(sample.variables) + 2):
                raise BrmacroError(
                    f"The covariance of the regime from {start} would come from {rows.sum()} residuals, and needs "
                    f"{needed}. Move the break or 'covariance_from'."
                )

    def _covariance_rows(self, sample: Sample, starts: Sequence[pd.Period]) -> np.ndarray:
        """(regimes, T)"""
        rows = regime_of(sample.dates, starts) == np.arange(len(starts))[:, None]
        if self.covariance_from:
            rows[-1] &= sample.dates >= to_period(self.covariance_from, sample.dates, "covariance_from", edge="start")
        return rows

    def _estimate(self, design: Design, sample: Sample, starts: Sequence[pd.Period], job: Job) -> Estimates:
        first_tuned = scoring_start(self.tune_from, sample, list(starts[1:]))
        x, regimes = design.columns(design.common), regime_of(sample.dates, starts)
        equations = [
            PaperEquation(
                design.changes[:, i].copy(),
                x,
                np.flatnonzero(np.diff(regimes)) + 1,
                equation_groups(design, name, self.roles),
                variance_prior(design, i),
                self.tuning,
                np.asarray(sample.dates >= first_tuned),
                self.starts,
                job.draws,
                job.stream("paper", i),
            )
            for i, name in enumerate(design.variables)
        ]
        tuned = parallel_map(PaperEquation.fit, equations, job.workers, job.label)

        means = np.stack([equation.mean for equation in tuned], axis=1)
        residuals = design.changes - np.einsum("tik,tk->ti", means[regimes], x)
        rng, roots, point_roots = job.stream("paper"), [], []
        for rows in self._covariance_rows(sample, starts):
            root = np.linalg.qr(residuals[rows]).R
            roots.append(inverse_wishart_roots(root, rows.sum(), job.draws, rng))
            point_roots.append(root[None] / np.sqrt(rows.sum()))
        errors = np.column_stack([equation.errors for equation in tuned])
        return Estimates(
            posterior=design.separate_to_levels(np.stack([e.draws for e in tuned], axis=2), np.stack(roots, axis=1)),
            point=design.separate_to_levels(means[None], np.stack(point_roots, axis=1)),
            one_step=one_step_table(design, errors, np.sum([equation.log_density for equation in tuned], axis=0)),
            findings=_hyperparameters(design, equations, tuned),
            notices=() if self.tuning == "none" else (_tuned_on_the_scores(first_tuned),),
        )


def _hyperparameters(design: Design, equations: list[PaperEquation], tuned: list[TunedEquation]) -> xr.Dataset:
    tables = [
        pd.DataFrame(result.hyperparameters.T, equation.groups.names, ["prior_variance", "jump_variance"])
        for equation, result in zip(equations, tuned)
    ]
    whole = pd.concat(tables, keys=design.variables, names=["equation", "group"]).reset_index()
    return xr.Dataset({name: ("hyperparameter", np.array(column.tolist())) for name, column in whole.items()})


def _tuned_on_the_scores(first: pd.Period) -> Notice:
    return Notice(
        f"The hyperparameters are tuned on the one-step errors from {first} on, so the scores there are flattered, "
        "and the bands leave out their uncertainty.",
        f"Os hiperparâmetros são ajustados aos erros um passo à frente desde {first}. Por isso o desempenho "
        "nesse período é otimista, e as bandas ignoram a incerteza deles.",
    )
