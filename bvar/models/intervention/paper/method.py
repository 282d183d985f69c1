"""The method of Moreira, Fiorencio and Lima (1998) as published: separate equations, with tuned hyperparameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from .....data.periods import to_period
from .....errors import BrmacroError, unknown
from .....estimation.runtime.parallel import parallel_map
from .....estimation.runtime.settings import DateText, Settings, Whole
from .....estimation.statespace.unknown_variance import inverse_wishart_roots
from .....translation import translated
from ....core.design import Design
from ....core.estimates import Estimates, Job
from ....core.one_step import one_step_table
from ....core.regimes import FEWEST_SCORED, regime_of, scoring_start
from ....core.sample import Sample
from ..prior import variance_prior
from .equation import PaperEquation, TunedEquation
from .groups import Roles, equation_groups


class PaperMethod(Settings):
    """The estimator of Moreira, Fiorencio and Lima (1998), as published. Give it to `InterventionVAR` as `paper`.

    Each equation is a dynamic linear model in the data's own units. The prior variances of its coefficients, H, and
    those of their jump, h, are tuned and not integrated out.

    Parameters
    ----------
    tuning : {"errors", "likelihood", "none"}, default "errors"
        Minimise the mean square of the one-step errors, maximise their likelihood, or keep a wide H.
    tune_from : date, optional
        The first date of that objective. The default is a year after the last break.
    covariance_from : date, optional
        The first residual of the last regime's covariance. The default is that regime's start.
    starts : int, default 8
        The number of starting points of the search, which has several local optima.
    roles : dict, optional
        The variables that are the paper's `prices`, `interest`, `unemployment` and `spread`, if they are not called p,
        j, u and s.

    References
    ----------
    Moreira, Fiorencio and Lima (1998), IPEA Texto para Discussão 579.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> method = brmacro.bvar.PaperMethod(starts=1, roles={"prices": "inflation", "interest": "selic"})
    >>> fit = brmacro.InterventionVAR(breaks="2020-03", paper=method).fit(data, draws=200)
    >>> fit.tuned_variances.columns.tolist()
    ['equation', 'group', 'prior_variance', 'jump_variance']
    """

    tuning: Literal["errors", "likelihood", "none"] = "errors"
    tune_from: DateText | None = None
    covariance_from: DateText | None = None
    starts: Annotated[Whole, Field(ge=1, le=1000)] = 8
    roles: Roles = Field(default_factory=Roles)


def check_paper(method: PaperMethod, sample: Sample, starts: Sequence[pd.Period]) -> None:
    for role, name in method.roles:
        if name != Roles.model_fields[role].default and name not in sample.variables:
            raise unknown("variable", name, sample.variables, "paper.roles")
    scoring_start(method.tune_from, sample, list(starts[1:]), "tune_from")
    if method.tuning == "none" and len(starts) > 1:
        raise BrmacroError("The paper's untuned model has no break. Remove 'breaks', or choose another 'tuning'.")
    for start, rows in zip(starts, _covariance_rows(method, sample, starts)):
        if rows.sum() < (needed := len(sample.variables) + 2):
            raise BrmacroError(
                f"The covariance of the regime from {start} would come from {rows.sum()} residuals, and needs "
                f"{needed}. Move the break or 'covariance_from'."
            )


def estimate_as_published(
    method: PaperMethod, design: Design, sample: Sample, starts: Sequence[pd.Period], job: Job
) -> Estimates:
    """Tune and filter each equation as the paper does."""
    first_tuned = scoring_start(method.tune_from, sample, list(starts[1:]))
    x, regimes = design.columns(design.common), regime_of(sample.dates, starts)
    equations = [
        PaperEquation(
            design.changes[:, i].copy(),
            x,
            np.flatnonzero(np.diff(regimes)) + 1,
            equation_groups(design, name, method.roles),
            variance_prior(design, i),
            method.tuning,
            np.asarray(sample.dates >= first_tuned),
            method.starts,
            job.draws,
            job.stream("paper", i),
        )
        for i, name in enumerate(design.variables)
    ]
    tuned = parallel_map(PaperEquation.fit, equations, job.workers, job.label)

    means = np.stack([equation.mean for equation in tuned], axis=1)
    residuals = design.changes - np.einsum("tik,tk->ti", means[regimes], x)
    rng, roots, point_roots = job.stream("paper"), [], []
    for rows in _covariance_rows(method, sample, starts):
        root = np.linalg.qr(residuals[rows]).R
        roots.append(inverse_wishart_roots(root, rows.sum(), job.draws, rng))
        point_roots.append(root[None] / np.sqrt(rows.sum()))
    errors = np.column_stack([equation.errors for equation in tuned])
    return Estimates(
        posterior=design.separate_to_levels(np.stack([e.draws for e in tuned], axis=2), np.stack(roots, axis=1)),
        point=design.separate_to_levels(means[None], np.stack(point_roots, axis=1)),
        one_step=one_step_table(design, errors, np.sum([equation.log_density for equation in tuned], axis=0)),
        findings=_hyperparameters(design, equations, tuned),
        notices=() if method.tuning == "none" else (translated("estimate.tuned_on_scores", first=first_tuned),),
    )


def paper_within(method: PaperMethod, sample: Sample) -> PaperMethod:
    def kept(date: str | None, fewest: int) -> str | None:
        return date if date and (sample.dates >= to_period(date, sample.dates, edge="start")).sum() >= fewest else None

    changes = {
        "tune_from": kept(method.tune_from, FEWEST_SCORED),
        "covariance_from": kept(method.covariance_from, len(sample.variables) + 2),
    }
    return method.model_copy(update=changes)


def _covariance_rows(method: PaperMethod, sample: Sample, starts: Sequence[pd.Period]) -> np.ndarray:
    """Which residuals enter each regime's covariance: (regimes, T)."""
    rows = regime_of(sample.dates, starts) == np.arange(len(starts))[:, None]
    if method.covariance_from:
        rows[-1] &= sample.dates >= to_period(method.covariance_from, sample.dates, "covariance_from", edge="start")
    return rows


def _hyperparameters(design: Design, equations: list[PaperEquation], tuned: list[TunedEquation]) -> xr.Dataset:
    tables = [
        pd.DataFrame(result.hyperparameters.T, equation.groups.names, ["prior_variance", "jump_variance"])
        for equation, result in zip(equations, tuned)
    ]
    whole = pd.concat(tables, keys=design.variables, names=["equation", "group"]).reset_index()
    return xr.Dataset({name: ("hyperparameter", np.array(column.tolist())) for name, column in whole.items()})
