"""Warnings about an estimated model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..errors import Notice, quoted

if TYPE_CHECKING:
    from .fit import DSGEFit

WORST_R_HAT, FEWEST_EFFECTIVE = 1.01, 400
_MANY_DIVERGENCES, _MANY_AT_THE_EDGE = 0.01, 0.1
_LARGE_ERROR = 0.3


def fit_notices(fit: DSGEFit) -> Iterator[Notice]:
    table, facts = fit.parameters, fit._facts
    for name, sources in fit.model._reading.computed_once.items():
        yield Notice(
            f"'{name}' was computed once from {quoted(sources)}, as in Dynare, and does not follow their estimates. "
            "If it should, define it with # in the model block.",
            f"'{name}' foi calculado uma vez a partir de {quoted(sources)}, como no Dynare, e não acompanha as "
            "estimativas. Se deveria, defina-o com # no bloco do modelo.",
        )
    for group in fit.unidentified:
        en, pt = ("say nothing of", "nada dizem de") if len(group) == 1 else ("cannot tell apart", "não distinguem")
        yield Notice(
            f"Not identified: the data {en} {quoted(group)}. That is left to the prior.",
            f"Sem identificação: os dados {pt} {quoted(group)}. Isso fica a cargo da priori.",
        )
    if facts["unidentified"] is None:
        yield Notice(
            "Identification was not checked: the mode is on the edge of stability.",
            "A identificação não foi verificada: a moda está no limite da estabilidade.",
        )
    if facts["starts_at_mode"] == 1 < facts["starts"]:
        yield Notice(
            f"Only one of {facts['starts']} searches reached the highest mode, so there may be a higher one.",
            f"Só uma de {facts['starts']} buscas chegou à moda mais alta, e pode haver outra acima dela.",
        )
    if fit._chains is None:
        return
    if len(poor := table.index[~((table["r_hat"] < WORST_R_HAT) & (table["ess_bulk"] >= FEWEST_EFFECTIVE))]):
        r_hat, size = f"{table['r_hat'].max():.3f}", f"{table['ess_bulk'].min():.0f}"
        yield Notice(
            f"The chains mix poorly for {quoted(poor)} (R-hat up to {r_hat}, as few as {size} effective draws). Ask "
            "for more draws; if chains stay apart, try the sampler 'smc'.",
            f"As cadeias se misturam mal em {quoted(poor)} (R-hat de até {r_hat}, e só {size} sorteios efetivos). Peça "
            "mais sorteios; se elas seguirem separadas, tente o amostrador 'smc'.",
        )
    if (share := fit._share_of_paths("diverging") or 0.0) > _MANY_DIVERGENCES:
        yield Notice(
            f"{share:.0%} of the sampler's paths diverged, so it may have missed a narrow part of the posterior. "
            "Raise 'target_accept'.",
            f"{share:.0%} das trajetórias do amostrador divergiram, e ele pode ter perdido uma parte estreita da "
            "posteriori. Aumente 'target_accept'.",
        )
    if (share := fit._share_of_paths("at_the_edge") or 0.0) > _MANY_AT_THE_EDGE:
        yield Notice(
            f"The posterior touches the edge of stability: {share:.0%} of the sampler's paths stopped there. That "
            "slows it, but biases nothing.",
            f"A posteriori toca o limite da estabilidade: {share:.0%} das trajetórias pararam ali. Isso atrasa o "
            "amostrador, mas não causa viés.",
        )
    if fit.log_evidence_se is None or fit.log_evidence_se > _LARGE_ERROR:
        yield Notice(
            "There are too few draws for a reliable evidence. Ask for more.",
            "Há poucos sorteios para uma evidência confiável. Peça mais.",
        )
