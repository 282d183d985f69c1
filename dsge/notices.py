"""Warnings about an estimated model."""

from __future__ import annotations

from collections.abc import Iterator

from ..errors import Notice, quoted
from ..translation import translated
from .inference.estimation_results import Estimation

WORST_R_HAT, FEWEST_EFFECTIVE = 1.01, 400
_MANY_DIVERGENCES, _MANY_AT_THE_EDGE = 0.01, 0.1
_LARGE_ERROR = 0.3


def fit_notices(estimation: Estimation) -> Iterator[Notice]:
    table, facts = estimation.parameters, estimation.facts
    for name, sources in estimation.file.reading.computed_once.items():
        yield translated("posterior.computed_once", name=name, sources=quoted(sources))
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
    if facts["log_evidence_se"] is None or facts["log_evidence_se"] > _LARGE_ERROR:
        yield translated("posterior.few_draws")
