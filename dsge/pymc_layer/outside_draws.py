"""A posterior with the priors that a user chose, and an estimation from draws that the user made."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...errors import BrmacroError, quoted, require_known
from ...estimation.runtime.settings import is_number
from ...estimation.sampling.randomness import stream
from ..inference.estimate import NO_FACTS, at_the_mode, with_draws
from ..inference.estimation_results import Estimation
from ..inference.identifiability import unidentified_groups
from ..inference.observed import Observed
from ..inference.posterior import Posterior, priors_in_use
from ..inference.regions import Mixture, Region
from ..inference.samplers import alone
from ..model_file import ModelFile
from ..priors import SHARES, Prior

_CHECKED_DRAWS, _SAME_DENSITY = 10, 1e-5


def posterior_with(file: ModelFile, observed: Observed, changes: Mapping[str, Any]) -> Posterior:
    """With the file's priors, but for the `changes`. A number fixes its parameter."""
    require_known("parameter", changes, file.reading.values, "priors")
    inputs = with_fixed(file, changes)
    file.require_steady_state()
    priors = {name: prior for name, prior in priors_in_use(observed).items() if name not in changes}
    if not (own := {name: prior for name, prior in changes.items() if not is_number(prior)}):
        return Posterior.of(observed, inputs, priors)
    with alone():
        from .own_priors import PymcPriors

        return Posterior.of(observed, inputs, priors, PymcPriors(own))


def with_fixed(file: ModelFile, changes: Mapping[str, Any]) -> np.ndarray:
    inputs = file.inputs(changes)
    for place, name in enumerate(file.reading.values):
        inputs[place] = changes[name] if is_number(changes.get(name)) else inputs[place]
    return inputs


def estimation_from(
    file: ModelFile, observed: Observed, trace: Any, changes: Mapping[str, Any] | None, seed: int
) -> Estimation:
    """The mode and the marginal likelihood need the priors, and are left out unless those are sure to be the draws'."""
    draws, statistics = _groups(trace)
    drawn = {name: draws[name].transpose("chain", "draw").to_numpy() for name in file.reading.values if name in draws}
    fixed = {name: float(own.flat[0]) for name, own in drawn.items() if np.ptp(own) == 0}
    if not drawn.keys() - fixed.keys():
        raise BrmacroError("The draws have none of the model's parameters. Give what a sampler returned for to_pymc.")
    if absent := [name for name in [*priors_in_use(observed), *(changes or ())] if name not in drawn]:
        raise BrmacroError(f"The draws lack {quoted(absent)}. Give all that the sampler returned, for this model.")
    sampling = {"sampler": "pymc", "draws": draws.sizes["draw"], "chains": draws.sizes["chain"], "seed": seed}
    is_named = drawn.keys() <= {*priors_in_use(observed), *fixed, *(changes or ())}
    posterior = posterior_with(file, observed, {**(changes or {}), **fixed}) if is_named else None
    free = None if posterior is None else _free_coordinates(posterior, draws, drawn)
    if posterior and free is not None and _is_their_density(posterior, free, statistics, changes is not None):
        estimation = at_the_mode(file, posterior, sampling)[1]
    else:
        scales = {name: Prior.own(np.quantile(drawn[name], SHARES), False) for name in drawn if name not in fixed}
        posterior, free = Posterior.of(observed, with_fixed(file, dict.fromkeys(drawn) | fixed), scales), None
        estimation = _without_a_mode(file, posterior, sampling, np.array([drawn[name].flat[0] for name in scales]))
    values = np.stack([drawn[name] for name in posterior.names], axis=-1)
    chains = xr.Dataset({"values": (("chain", "draw", "parameter"), values)})
    if "diverging" in statistics:
        chains["diverging"] = ("chain", "draw"), statistics["diverging"].to_numpy()
    regions = [
        Region(None, chains.assign(free=(("chain", "draw", "coordinate"), np.nan * values if free is None else free)))
    ]
    return with_draws(estimation, Mixture.of(posterior, regions, stream(seed, "bridge")), len(values))


def _groups(trace: Any) -> tuple[xr.Dataset, xr.Dataset]:
    def group(name: str) -> xr.Dataset:
        found = getattr(trace, name, xr.Dataset())
        return found.to_dataset() if isinstance(found, xr.DataTree) else found

    draws = trace if isinstance(trace, xr.Dataset) else group("posterior")
    if not (isinstance(draws, xr.Dataset) and {"chain", "draw"} <= set(draws.dims)):
        raise BrmacroError("The draws have none of the model's parameters. Give what a sampler returned for to_pymc.")
    return draws, group("sample_stats")


def _free_coordinates(posterior: Posterior, draws: xr.Dataset, drawn: Mapping[str, np.ndarray]) -> np.ndarray | None:
    free, own = posterior.priors.unbounded(np.stack([drawn[name] for name in posterior.names], axis=-1)), posterior.own
    if own is None:
        return free
    if not set(own.variables) <= set(draws):
        return None
    return np.concatenate([free[..., : free.shape[-1] - len(own.priors)], own.coordinates(draws)], axis=-1)


def _is_their_density(posterior: Posterior, free: np.ndarray, statistics: xr.Dataset, is_stated: bool) -> bool:
    """Most samplers record their log density, which settles it. Otherwise the user must have stated the priors."""
    if not (recorded := [statistics[name].to_numpy() for name in ("lp", "logp") if name in statistics]):
        return is_stated and posterior.has_priors
    chosen = np.linspace(0, free.shape[1] - 1, _CHECKED_DRAWS).astype(int)
    ours = [posterior.unbounded_log_density(point) for point in free[0, chosen]]
    return posterior.has_priors and bool(np.allclose(np.abs(ours), np.abs(recorded[0][0, chosen]), 1e-9, _SAME_DENSITY))


def _without_a_mode(file: ModelFile, posterior: Posterior, sampling: Mapping[str, Any], draw: np.ndarray) -> Estimation:
    if not np.isfinite(posterior.log_density(draw)[0]):
        raise BrmacroError(
            "The data have no density at these draws. Give the model and the data that they were made for."
        )
    facts = NO_FACTS | {"log_posterior_at_mode": np.nan, "starts": 0, "starts_at_mode": 0}
    nothing = "parameter", np.full(len(draw), np.nan)
    findings = xr.Dataset({"mode": nothing, "standard_error": nothing}, {"parameter": posterior.names})
    return Estimation(
        file, posterior, sampling, findings, None, facts | {"unidentified": unidentified_groups(posterior, draw)}
    )
