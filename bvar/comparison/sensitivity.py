"""Sensitivity of the Bayes factor for a break to the prior, the lags and the order of the variables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from ...errors import BrmacroError
from ...estimation.runtime.parallel import Workers
from ..core.estimator import estimator_of, structure_of
from ..core.sample import Sample, select_sample
from ..model import Model
from .bayes_factors import Comparison, compared_sample, testing_fits
from .refits import all_converged, can_be_fitted, refit

_SCALES = {"÷3": 1 / 3, "×3": 3.0}


@dataclass(frozen=True, eq=False)
class _Variant:
    setting: str
    change: str
    sample: Sample
    models: Mapping[str, Model]


def sensitivity(comparison: Comparison, *, workers: Workers = None) -> pd.DataFrame:
    """The sensitivity of the Bayes factor for a break to the prior, the lags and the order of the variables.

    One choice is changed at a time, in all the models that have a marginal likelihood. One more lag costs an
    observation. A variant that the sample is too short for, or whose sampler does not converge, is left out. A
    `ShortRunVAR` is replaced by the `InterventionVAR` that has its other settings.

    Parameters
    ----------
    comparison : Comparison
        Bayesian VARs with and without a break.
    workers : int or concurrent.futures.Executor, optional
        The number of threads, by default one for each core, or an executor. It changes no number.

    Returns
    -------
    pandas.DataFrame
        A row for each `setting` and its `change`, with `n_obs`, the `log_bayes_factor`, its Monte Carlo error, and the
        `best` model.

    References
    ----------
    Kass and Raftery (1995), "Bayes factors", Journal of the American Statistical Association 90.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> models = {"constant": brmacro.InterventionVAR(), "break": brmacro.InterventionVAR(breaks="2020-03")}
    >>> brmacro.bvar.sensitivity(brmacro.compare(data, models, draws=100))["setting"].unique().tolist()
    ['as fitted', 'prior_scale', 'jump_scale', 'lags', 'order']
    """
    if "any" not in comparison.break_evidence.index:
        raise BrmacroError("Sensitivity is that of the evidence for a break. Compare Bayesian models with and without.")
    models = {name: estimator_of(fit.model).reduced_form() for name, fit in testing_fits(comparison).items()}
    base = _Variant("as fitted", "", compared_sample(comparison), models)
    variants = [base, *(variant for variant in _variants(base) if can_be_fitted((variant.models, variant.sample)))]
    refitted = refit(comparison, [(variant.models, variant.sample) for variant in variants], workers, "Sensitivity")
    return pd.DataFrame(
        {"setting": variant.setting, "change": variant.change, "n_obs": len(variant.sample.dates)}
        | own.break_evidence.loc["any"].to_dict()
        | {"best": own.best}
        for variant, own in zip(variants, refitted)
        if variant is base or all_converged(own)
    )


def _variants(base: _Variant) -> Iterator[_Variant]:
    sample, models = base.sample, base.models

    def scaled(model: Model, key: str, factor: float) -> Model:
        applies = hasattr(model, key) and (key != "jump_scale" or structure_of(model).breaks)
        return model.model_copy(update={key: factor * getattr(model, key)}) if applies else model

    for key in ("prior_scale", "jump_scale"):
        for change, factor in _SCALES.items():
            yield _Variant(key, change, sample, {name: scaled(model, key, factor) for name, model in models.items()})

    lags = [model.lags for model in models.values()]
    for step in (-1, 1) if min(lags) > 1 else (1, 2):
        data = sample.levels.join(sample.exogenous)
        try:
            longer = select_sample(
                data, max(lags) + step, list(sample.exogenous), sample.dates[0], drop=sample.left_out
            )
        except BrmacroError:
            continue
        changed = {name: model.model_copy(update={"lags": model.lags + step}) for name, model in models.items()}
        yield _Variant("lags", ", ".join(str(count + step) for count in dict.fromkeys(lags)), longer, changed)

    names, middle = sample.variables, len(sample.variables) // 2
    for order in dict.fromkeys([tuple(names[::-1]), (*names[middle:], *names[:middle])]):
        if list(order) != names:
            named = {name: estimator_of(model).by_name(names) for name, model in models.items()}
            yield _Variant("order", ", ".join(order), replace(sample, levels=sample.levels[list(order)]), named)
