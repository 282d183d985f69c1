"""A saved fit, opened again. docs/outputs.md describes the format."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import xarray as xr

from ..errors import BrmacroError, collect_notices
from ..estimation.runtime.storage import load_groups, stored_table
from .breaks import Breaks
from .calibration.commands import END
from .dsge_var.settings import VarSettings
from .fit import DSGEFit
from .inference.estimation_results import Estimation
from .inference.observed import Observed
from .inference.posterior import Posterior, priors_in_use
from .model import as_model
from .model_file import ModelFile
from .priors import Prior
from .pymc_layer.outside_draws import with_fixed


def load_fit(path: str | Path) -> DSGEFit:
    """Open a saved DSGE fit, without estimating it again.

    Parameters
    ----------
    path : str or pathlib.Path
        A file that `DSGEFit.save` or a command wrote, with this release or an earlier one.

    Returns
    -------
    DSGEFit
        It gives the same results as the fit that was saved.

    Examples
    --------
    >>> import pathlib
    >>> import brmacro
    >>> _ = pathlib.Path("ar.mod").write_text(
    ...     "var y; varexo e; parameters rho; rho = 0.5; model(linear); y = rho*y(-1) + e; end;"
    ...     "shocks; var e; stderr 1; end; varobs y; estimated_params; rho, beta_pdf, 0.5, 0.2; end;"
    ... )
    >>> model = brmacro.dsge.read_model("ar.mod")
    >>> model.fit(model.solve().simulate(100), sampler="mode").save("fit.nc")
    >>> brmacro.dsge.load_fit("fit.nc").n_obs
    100
    """
    groups, settings = load_groups(Path(path), "dsge")
    try:
        with collect_notices():
            # A fit that names no command was made with the values at its file's end, and with no options.
            breaks, var = Breaks.of(**settings.get("breaks", {})), VarSettings(**settings.get("var", {}))
            file = ModelFile.of(**{"command": END} | settings["model"], breaks=breaks, var=var)
        table = stored_table(groups["observed_data"]["levels"], settings["frequency"])
        observed = Observed(file.reading, table, **settings.get("rows", {}))
        known = priors_in_use(observed) | {
            name: Prior.own(*own) for name, own in settings.get("own_priors", {}).items()
        }
        priors = {name: known[name] for name in groups["findings"].indexes["parameter"]}
        posterior, chains = Posterior.of(observed, with_fixed(file, priors | settings.get("fixed", {})), priors), None
        if "posterior" in groups:
            values = np.stack([groups["posterior"][name] for name in posterior.names], axis=-1)
            chains = groups.get("sample_stats", xr.Dataset()).assign(values=(("chain", "draw", "parameter"), values))
        estimation = Estimation(file, posterior, settings["sampling"], groups["findings"], chains, settings["facts"])
        return DSGEFit(as_model(file), estimation)
    except KeyError as error:
        raise BrmacroError(f"{path} lacks {error}, so it is not a whole DSGE fit. Fit the model again.") from None
