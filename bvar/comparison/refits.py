"""Repeating a comparison under other assumptions, quickly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...errors import BrmacroError
from ...estimation.runtime.parallel import Workers
from ..core.estimates import Job, has_converged
from ..core.estimator import estimator_of, fit_each
from ..core.sample import Sample
from ..fit import as_fit, posterior_of
from ..model import Model
from .bayes_factors import Comparison, compared_sample

Variant = tuple[Mapping[str, Model], Sample]
_DRAWS = 20


def refit(
    base: Comparison, variants: Sequence[Variant], workers: Workers, label: str, is_quick: bool = True
) -> list[Comparison]:
    """A comparison for each variant, good for its evidence alone. What `base` has already is not fitted again."""
    seed, own_sample = base[base.best].seed, compared_sample(base)

    def is_new(name: str, model: Model, sample: Sample) -> bool:
        return name not in base.fits or model != base[name].model or sample is not own_sample

    tasks = {
        (number, name): (model, sample, Job(_DRAWS, seed, is_quick=is_quick))
        for number, (models, sample) in enumerate(variants)
        for name, model in models.items()
        if is_new(name, model, sample)
    }
    fits = dict(zip(tasks, map(as_fit, fit_each(list(tasks.values()), workers, label if tasks else None))))
    return [
        Comparison({name: fits.get((number, name)) or base[name] for name in models})
        for number, (models, _) in enumerate(variants)
    ]


def can_be_fitted(variant: Variant) -> bool:
    models, sample = variant
    try:
        for model in models.values():
            estimator_of(model).check(sample, _DRAWS)
    except BrmacroError:
        return False
    return True


def all_converged(comparison: Comparison) -> bool:
    return all(has_converged(posterior_of(fit).estimates.evidence) for fit in comparison.fits.values())
