"""Bayesian macroeconometrics across regime changes, for Brazilian series.

The path is the same for every VAR: load series, specify a model, fit it, identify its shocks, and read the results.
The names that it takes are offered here. The subpackages have the rest:

data
    Files, data services and transformations.
bvar
    Vector autoregressions: with breaks, with a Minnesota prior, with time-varying parameters, or by least squares.
dsge
    DSGE models from Dynare files.
sfc
    Stock-flow consistent models.
estimation
    The dynamic linear model, and the result classes that all models share.
report
    HTML reports.

Examples
--------
>>> import brmacro
>>> series = brmacro.load_series("brazil-monthly")
>>> data = brmacro.derive_series(series, {"prices": "log(ipca)", "selic": "selic"})
>>> fit = brmacro.MinnesotaVAR(lags=3).fit(data, draws=200)
>>> fit.identify().responses(12).to_frame().columns.tolist()
['date', 'shock', 'response', 'horizon', 'estimate', 'q05', 'q16', 'q84', 'q95']
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import BrmacroError, Notice
from .lazy import import_on_use

if TYPE_CHECKING:
    from . import bvar, data, dsge, estimation, report, sfc
    from .bvar import (
        OLSVAR,
        DriftingVAR,
        InterventionVAR,
        LocalProjection,
        MinnesotaVAR,
        ShortRunVAR,
        VolatilityVAR,
        break_models,
        compare,
        evaluate,
    )
    from .data import derive_series, load_series
    from .report import write_report

__all__ = [
    "OLSVAR", "BrmacroError", "DriftingVAR", "InterventionVAR", "LocalProjection", "MinnesotaVAR", "Notice",
    "ShortRunVAR", "VolatilityVAR", "break_models", "bvar", "compare", "data", "derive_series", "dsge", "estimation",
    "evaluate", "load_series", "report", "sfc", "write_report",
]  # fmt: skip
_SUBPACKAGES = ("bvar", "data", "dsge", "estimation", "report", "sfc")
_HOMES = dict.fromkeys(__all__, ".bvar") | {"derive_series": ".data", "load_series": ".data", "write_report": ".report"}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    return import_module(f".{name}", __name__) if name in _SUBPACKAGES else import_on_use(__name__, name, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
