"""Warnings about an estimated model."""

from __future__ import annotations

from collections.abc import Iterator

from ..errors import Notice, quoted
from ..translation import translated
from .inference.estimation_results import Estimation
from .inference.observed import Observed
from .priors import UNKNOWN

WORST_R_HAT, FEWEST_EFFECTIVE = 1.01, 400
_MANY_DIVERGENCES, _MANY_AT_THE_EDGE = 0.01, 0.1
_LARGE_ERROR = 0.3


def data_notices(observed: Observed) -> Iterator[Notice]:
    if observed.trending and not observed.arrays.first_variance:
        yield translated("posterior.diffuse", names=quoted(observed.trending))


def fit_notices(estimation: Estimation) -> Iterator[Notice]:
    table, facts = estimation.parameters, estimation.facts
    for name, sources in estimation.file.reading.computed_once.items():
        yield translated("posterior.computed_once", name=name, sources=quoted(sources))
    yield from data_notices(estimation.posterior.observed)
    for name, prior in zip(estimation.posterior.names, estimation.posterior.priors.priors):
        if prior.start < prior.lower or prior.start > prior.upper:
            ends = {key: f"{getattr(prior, key):.4g}" for key in ("start", "lower", "upper")}
            yield translated("posterior.start_outside", name=name, **ends)
    for key in ("on_a_bound", "at_the_edge"):
        if facts.get(key):
            yield translated(f"posterior.{key}", names=quoted(facts[key]))
    for group in facts["unidentified"] or []:
        key = "posterior.unidentified_alone" if len(group) == 1 else "posterior.unidentified_together"
        yield translated(key, names=quoted(group))
    if facts["unidentified"] is None:
        yield translated("posterior.identification_unchecked")
    if facts["starts_at_mode"] == 1 < facts["starts"]:
        yield translated("posterior.lone_mode", starts=facts["starts"])
    if estimation.chains is None:
        return
    if len(poor := table.index[~((table["r_hat"] < WORST_R_HAT) & (table["ess_bulk"] >= FEWEST_EFFECTIVE))]):
        r_hat, size = f"{table['r_hat'].max():.3f}", f"{table['ess_bulk'].min():.0f}"
        yield translated("posterior.poor_mixing", names=quoted(poor), r_hat=r_hat, size=size)
    if (share := estimation.share_of_paths("diverging") or 0.0) > _MANY_DIVERGENCES:
        yield translated("posterior.divergences", share=share)
    if (share := estimation.share_of_paths("at_the_edge") or 0.0) > _MANY_AT_THE_EDGE:
        yield translated("posterior.edge_of_stability", share=share)
    if estimation.posterior.priors.priors[0].shape == UNKNOWN:
        yield translated("posterior.unknown_priors")
    elif facts["log_evidence_se"] is None or facts["log_evidence_se"] > _LARGE_ERROR:
        yield translated("posterior.few_draws")
